import numpy as np
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.model_selection import KFold

from skcensor import CensoredMLE
from skcensor.metrics import d_calibration
from skcensor.model_selection import cross_val_distribution


def test_held_out_angles_are_placed_on_the_turn_of_their_own_fold():
    # The mode is near pi, so many of the angles are recorded on another turn.
    angles = np.random.default_rng(0).vonmises(3, 4, size=60)
    places = np.empty(len(angles))
    for train, test in KFold(3).split(angles):
        kappa, loc, _ = stats.vonmises.fit(angles[train], fscale=1)
        places[test] = stats.vonmises.cdf(angles[test], kappa, loc) % 1
    expected, _ = np.histogram(places, bins=10, range=(0, 1))

    held_out = cross_val_distribution(CensoredMLE("von_mises"), angles, cv=KFold(3))
    assert_allclose(d_calibration(angles, held_out).bin_masses, expected)
