"""Finding the range of each shape of an unknown SciPy law, from the values that it accepts."""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from skcensor._ranges import REAL, Range
from skcensor.distributions._laws.scipy_laws import shape_names

_LIKELY_SHAPES = (2.0, 0.5, 7.0, 1.0, -0.5)
_MOST_TRIALS = len(_LIKELY_SHAPES) ** 4  # every combination, for up to four shapes
# The line, cut at the usual limits of a shape. A fraction stands for each piece.
_PIECES = {
    -3.25: Range(-np.inf, -1.0),
    -0.75: Range(-1.0, 0.0),
    0.75: Range(0.0, 1.0),
    1.25: Range(1.0, 2.0),
    7.25: Range(2.0, np.inf),
}


class ProbedShape(NamedTuple):
    """What a law accepts for one shape."""

    range: Range
    whole: bool


def probe_shapes(law: Any) -> list[ProbedShape]:
    """Each shape's range, which spans the pieces that it accepts. With none, it is whole."""
    n_shapes = len(shape_names(law))
    trials = itertools.islice(itertools.product(_LIKELY_SHAPES, repeat=n_shapes), _MOST_TRIALS)
    valid = [shapes for shapes in trials if _accepts(law, shapes)]
    if not valid:
        raise ValueError(
            f"The distribution {law.name!r} cannot be fitted: each of its shapes must be a single "
            "number, and it accepted none of those tried. Use another distribution."
        )
    probed = []
    for at in range(n_shapes):
        pieces = [
            piece
            for fraction, piece in _PIECES.items()
            if any(_accepts(law, (*shapes[:at], fraction, *shapes[at + 1 :])) for shapes in valid)
        ]
        if pieces:
            probed.append(ProbedShape(Range(pieces[0].low, pieces[-1].high), whole=False))
        else:
            probed.append(ProbedShape(REAL, whole=True))
    return probed


@np.errstate(all="ignore")
def _accepts(law: Any, shapes: tuple[float, ...]) -> bool:
    if isinstance(law, type(stats.erlang)) and not shapes[0].is_integer():
        return False  # SciPy accepts a fraction here, but with a warning
    try:
        start, _ = law.support(*shapes)
        return not np.isnan(start)
    except (TypeError, ValueError):  # a shape that must be a vector
        return False
