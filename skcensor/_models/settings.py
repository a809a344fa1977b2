"""The settings that an estimator hands to a maximum-likelihood fit."""

from dataclasses import dataclass

from skcensor._utils import Array


@dataclass(frozen=True)
class Settings:
    tol: float = 1e-12
    max_iter: int = 200
    alpha: float = 0.0
    l1_ratio: float = 0.0
    sigma: float | None = None  # a value at which to hold it
    q: float | None = None  # likewise
    robust: bool = False
    clusters: Array | None = None  # a code for each row

    @property
    def plain(self) -> bool:
        """Whether sigma is free and the covariance is the inverse information."""
        return self.sigma is None and not self.robust
