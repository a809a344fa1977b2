"""Whether the data support a mixture's components, in words for a warning."""

import numpy as np

from skcensor._models.mixture.fit import MixtureEstimate, SpikeRule
from skcensor.distributions._analytic.families import AnalyticFamily

_LEAST_CHARGE = 1.0  # for each parameter: that of AIC


def describe_doubts(
    family: AnalyticFamily, n_components: int, fit: MixtureEstimate, rule: SpikeRule
) -> str | None:
    """A component must earn what BIC charges for it, with the failures as the sample size."""
    n_parameters = len(family.param_names) + 1
    charge = n_parameters * max(np.log(fit.n_failures) / 2, _LEAST_CHARGE)
    n_used = len(fit.components.weights)
    n_supported = 1 + int(np.argmax(fit.heights - charge * np.arange(len(fit.heights))))
    asked = f"min_failures={rule.min_failures:g} and min_spread_ratio={rule.min_spread_ratio:g}"

    sentences = []
    if n_used < n_components:
        sentences.append(
            f"No maximum with {n_components} components meets {asked} and improves on fewer, so "
            f"this fit has {n_used}, and the rest have a weight of zero."
        )
    elif n_supported < n_components:
        gain = fit.heights[-1] - fit.heights[n_supported - 1]
        needed = charge * (n_components - n_supported)
        sentences.append(
            f"The data support fewer than {n_components} components: the log-likelihood is only "
            f"{gain:.2f} above that with {n_supported}, where BIC asks for {needed:.2f}, so the "
            "components may be chance clusters."
        )
    lost = fit.excluded_height - fit.heights[-1]
    if lost > charge:
        sentences.append(
            f"A fit whose log-likelihood is {lost:.1f} higher was passed over: it breaks {asked}, "
            "or the data do not determine one of its components. If a component is truly small or "
            "narrow, lower those settings. If some units never fail, use CureRegressor."
        )
    elif sentences:
        sentences.append(f"Set n_components={n_supported}.")
    return " ".join(sentences) or None
