"""The Q-Q plot of residuals."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from skcensor._models.nonparametric.positions import plotting_positions
from skcensor._utils import Array, check_option, public
from skcensor.distributions._laws.tails import Tails, tails
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._model_data import read_model_data
from skcensor.inference._residuals import normal_scores
from skcensor.plotting._base import Display, marker_size, styled, with_tails
from skcensor.target._layout import pack

_LABELS = {
    "quantile": ("Standard normal quantile", "Quantile residual"),
    "cox_snell": ("Unit exponential quantile", "Cox-Snell residual"),
}


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class ResidualQQDisplay(Display):
    """Residuals against the quantiles that they have if the model is right.

    Build it with ``from_estimator``.

    Attributes
    ----------
    theoretical, residuals : ndarray of shape (points,)
        The coordinates of the points, in order.
    drawn : ndarray of shape (points,)
        Which residuals were drawn at random within a censored row's range.
    ax_, figure_, points_, line_ : matplotlib objects
    """

    theoretical: Array
    residuals: Array
    drawn: Array
    kind: str

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        kind: str = "quantile",
        random_state: Any = None,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the residuals, which follow the diagonal if the model is right.

        Parameters
        ----------
        model : fitted estimator or frozen scipy distribution
            A skcensor estimator, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), or None
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies; whole numbers for "quantile".
        kind : {"quantile", "cox_snell"}, default="quantile"
            "quantile" draws a censored row's residual from the model itself, so under heavy
            censoring it flatters the fit. "cox_snell" places only what was observed, by the
            plotting positions of censored data.
        random_state : int, numpy.random.Generator or RandomState, optional
            The source of the draws for "quantile".
        name : str, optional
            The label of the points.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of the points, such as ``color``.

        Returns
        -------
        ResidualQQDisplay
        """
        check_option("kind", kind, _LABELS)
        data = read_model_data(read_model_or_law(model), X, y, sample_weight).on_one_turn()
        logs = tails(data.laws(), data.bounds())
        if kind == "quantile":
            rows = np.arange(len(data.y)).repeat(data.whole_counts())
            scores = normal_scores(Tails(*(side[:, rows] for side in logs)), random_state)
            order = scores.argsort()
            residuals, drawn = scores[order], (data.y["lower"] < data.y["upper"])[rows[order]]
            theoretical = special.ndtri((np.arange(len(rows)) + 0.5) / len(rows))
        else:
            lower, upper = 0.0 - logs.above
            hazards = pack(lower=np.minimum(lower, 1e300), upper=np.maximum(lower, upper))
            residuals, failed, _ = plotting_positions(hazards, data.weights)
            theoretical, drawn = -np.log1p(-failed), np.zeros(len(failed), dtype=bool)
        display = cls(theoretical=theoretical, residuals=residuals, drawn=drawn, kind=kind)
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        shown = with_tails(len(self.residuals))
        points, drawn = np.array([self.theoretical, self.residuals])[:, shown], self.drawn[shown]
        options = styled(style, marker="o", linestyle="", markersize=marker_size(len(shown)))
        label = None if drawn.all() else name or "Observed"
        (self.points_,) = ax.plot(*points[:, ~drawn], **{"label": label, "zorder": 3} | options)
        if drawn.any():
            hollow = {"color": self.points_.get_color(), "markerfacecolor": "none", "alpha": 0.5}
            ax.plot(*points[:, drawn], **options | hollow | {"label": "Censored, drawn at random"})
        ends = self.theoretical[[0, -1]] if len(shown) > 1 else (0, 1)
        (self.line_,) = ax.plot(ends, ends, color="0.3", lw=1, label="Model", zorder=4)
        ax.set(xlabel=_LABELS[self.kind][0], ylabel=_LABELS[self.kind][1])
        ax.grid(alpha=0.3)
        ax.legend(loc="upper left")
