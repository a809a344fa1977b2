"""How an AFT fit takes a step: its entry for tau stretches every z about zero.

A local step s takes (c0, c, tau) to ``(1 + s[tau]) * (c0, c, tau) + (s[0], s[c], 0)``, and adds to
the other entries. These coordinates stay well conditioned however small sigma is.
"""

from dataclasses import dataclass

import numpy as np

from skcensor._solvers.newton import Derivatives, Geometry, Solve
from skcensor._utils import Array

MOST_SHRINK = 0.8  # the largest share of tau that one step takes away


@dataclass
class Stretching(Geometry):
    tau: int  # its position in theta

    def move(self, theta: Array, local: Array) -> Array:
        stretched = slice(self.tau + 1)
        move = local.copy()
        move[self.tau] = 0.0
        move[stretched] += local[self.tau] * theta[stretched]
        return move

    def restrain(self, local: Array, solve: Solve) -> Array:
        """The best step that keeps tau positive. A step that is only shortened could jam there."""
        excess = local[self.tau] + MOST_SHRINK
        if not excess < 0:
            return local
        push = np.zeros(len(local))
        push[self.tau] = 1.0
        response = solve(push)
        return local - response * excess / response[self.tau]

    def safe_length(self, theta: Array, local: Array) -> float:
        length = MOST_SHRINK / max(-local[self.tau], MOST_SHRINK)
        if len(theta) == self.tau + 1:
            return length
        # The likelihood is not concave in d and q, so its quadratic model is only local.
        shapes = slice(self.tau + 1, None)
        largest_change = max(1, *np.abs(local[shapes]) / (1 + np.abs(theta[shapes])))
        return min(length, 1 / largest_change)

    def to_direct(self, theta: Array, derivatives: Derivatives) -> Derivatives:
        """A direct step leaves c out of the stretch: ``local = direct - c * direct[tau]``."""
        c = self._coefficients(theta)
        gradient = derivatives.gradient.copy()
        gradient[self.tau] -= c @ gradient
        hessian = derivatives.hessian.copy()
        hessian[:, self.tau] -= hessian @ c
        hessian[self.tau] -= c @ hessian
        return Derivatives(derivatives.value, gradient, hessian)

    def from_direct(self, theta: Array, direct: Array) -> Array:
        return direct - self._coefficients(theta) * direct[self.tau]

    def stretch_position(self) -> int:
        return self.tau

    def _coefficients(self, theta: Array) -> Array:
        """theta with zeros everywhere but in c."""
        c = np.zeros(len(theta))
        c[1 : self.tau] = theta[1 : self.tau]
        return c
