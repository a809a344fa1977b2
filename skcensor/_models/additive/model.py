"""A fitted additive model, in plain numbers."""

from dataclasses import dataclass
from typing import Any

from skcensor._models.additive.expansion import Expansion
from skcensor._models.spline.links import LINKS
from skcensor._utils import Array
from skcensor.distributions._analytic.spline import Spline
from skcensor.distributions._laws.spline import SplineLaws


@dataclass(eq=False)
class AdditiveModel:
    """``link(S) = spline(log t) + the sum over features of functions(x) @ coef``."""

    link: str
    spline: Spline
    expansion: Expansion
    coefs: list[Array]  # for each feature, of shape (its functions,)

    def effects(self, X: Array) -> Array:
        """Of shape (rows, features)."""
        return self.expansion.combine(X, [coef[:, None] for coef in self.coefs])

    def laws(self, effect: Any, spread: Any, n_rows: int) -> SplineLaws:
        return SplineLaws(LINKS[self.link].family, n_rows, self.spline, effect, spread)

    def to_stored(self) -> dict[str, Any]:
        """These keys are in users' files. Never change one without a migration."""
        return {
            "link": self.link,
            "log_knots": self.spline.knots,
            "gamma": self.spline.gamma,
            "points": self.expansion.points,
            "categorical": self.expansion.categorical,
            "coefs": self.coefs,
        }

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "AdditiveModel":
        spline = Spline(stored["log_knots"], stored["gamma"])
        expansion = Expansion(stored["points"], stored["categorical"])
        return cls(stored["link"], spline, expansion, stored["coefs"])
