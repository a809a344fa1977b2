"""The families with analytic derivatives: a noise, a time scale, and the names users see."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from skcensor.distributions._analytic.log_gamma import LogGamma
from skcensor.distributions._analytic.noise import ExtremeValue, Logistic, Noise, Normal


@dataclass(frozen=True)
class AnalyticFamily:
    """``log T = location + sigma * W``, or ``T`` itself where ``log_time`` is false."""

    name: str
    noise: Noise
    scipy_name: str
    # The public spread parameter is sigma**power. With power 0, sigma is held at 1.
    power: int
    # The standard deviation of W, roughly; it only sets the starting value.
    noise_sd: float = 1.0
    log_time: bool = True
    # The noise's own shape q is either a free parameter or equal to sigma.
    free_q: bool = False
    tied_q: bool = False

    @property
    def concave(self) -> bool:
        """Whether the untruncated likelihood is concave in (location / sigma, 1 / sigma)."""
        return not (self.free_q or self.tied_q)

    @property
    def spread_name(self) -> str:
        return "shape" if self.log_time else "scale"

    @property
    def param_names(self) -> list[str]:
        """The parameters of a model without covariates."""
        if not self.log_time:
            return ["loc", "scale"]
        return ["shape"] * (self.power != 0) + ["q"] * self.free_q + ["scale"]

    def standard_form(self, log_scale: Any, log_spread: Any, q: Any) -> tuple[Any, Any, Any]:
        """Location, sigma and q from the log scale (or loc) and the log of the public spread."""
        sigma = np.exp(log_spread / self.power) if self.power else np.float64(1)
        if self.tied_q:
            # The gamma's location is its log mean, which is nearly orthogonal to its shape.
            return log_scale + log_spread, sigma, sigma
        return log_scale, sigma, q

    def scipy_law(self) -> Any:
        """The same family as a SciPy law."""
        if not self.free_q:
            return getattr(stats, self.scipy_name)
        # Imported here, since building a law would slow importing the package.
        from skcensor.distributions._catalogue.prentice import generalized_gamma

        return generalized_gamma

    def freeze(self, *params: float) -> Any:
        """The frozen SciPy law with parameters in the order of ``param_names``."""
        return self.scipy_law()(*params[:-1], scale=params[-1])


ANALYTIC_FAMILIES = {
    family.name: family
    for family in (
        AnalyticFamily("weibull", ExtremeValue(), "weibull_min", power=-1, noise_sd=1.3),
        AnalyticFamily("exponential", ExtremeValue(), "expon", power=0),
        AnalyticFamily("gamma", LogGamma(), "gamma", power=-2, noise_sd=1.15, tied_q=True),
        AnalyticFamily("lognormal", Normal(), "lognorm", power=1),
        AnalyticFamily("loglogistic", Logistic(), "fisk", power=-1, noise_sd=1.8),
        AnalyticFamily("generalized_gamma", LogGamma(), "generalized_gamma", power=1, free_q=True),
        AnalyticFamily("normal", Normal(), "norm", power=1, log_time=False),
        AnalyticFamily("logistic", Logistic(), "logistic", power=1, noise_sd=1.8, log_time=False),
    )
}


def tidy_name(name: str) -> str:
    """A family's name as the tables spell it: "Generalized gamma" becomes "generalized_gamma"."""
    return name.strip().lower().replace(" ", "_").replace("-", "_")


def find_analytic_family(
    name: object, allowed: tuple[str, ...] = tuple(ANALYTIC_FAMILIES)
) -> AnalyticFamily:
    """Look a family up by any spelling of its name."""
    if isinstance(name, str) and tidy_name(name) in allowed:
        return ANALYTIC_FAMILIES[tidy_name(name)]
    raise ValueError(f"distribution must be one of {', '.join(map(repr, allowed))}; got {name!r}.")
