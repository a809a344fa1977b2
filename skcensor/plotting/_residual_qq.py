"""The Q-Q plot of residuals."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from skcensor._models.nonparametric.positions import plotting_positions
from skcensor._utils import Array, check_option, public
from skcensor.distributions._laws.tails import Tails, tails
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._model_data import ModelData, read_model_data
from skcensor.inference._residuals import normal_scores
from skcensor.plotting._display import GREY, GRID_ALPHA, Display, styled
from skcensor.plotting._thinning import marker_size, with_tails
from skcensor.target._layout import pack

_LABELS = {
    "quantile": ("Standard normal quantile", "Quantile residual"),
    "cox_snell": ("Unit exponential quantile", "Cox-Snell residual"),
}
_MOST_UNITS = 250_000
_LARGEST_HAZARD = 1e300  # a lower bound must be finite


class _QQPoints(NamedTuple):
    theoretical: Array
    residuals: Array
    drawn: Array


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
            Frequencies; whole numbers for "quantile". It draws a point for each unit, or beyond
            250,000 units for an even share of each row's.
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
        if kind == "quantile":
            points = _quantile_points(data, random_state)
        else:
            points = _cox_snell_points(data)
        display = cls(**points._asdict(), kind=kind)
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        shown = with_tails(len(self.residuals))
        observed = shown[~self.drawn[shown]]
        drawn = shown[self.drawn[shown]]
        look = styled(style, marker="o", linestyle="", markersize=marker_size(len(shown)))

        label = (name or "Observed") if len(observed) else None
        solid = {"label": label, "zorder": 3} | look
        (self.points_,) = ax.plot(self.theoretical[observed], self.residuals[observed], **solid)
        if len(drawn):
            hollow = look | {
                "color": self.points_.get_color(),
                "markerfacecolor": "none",
                "alpha": 0.5,
                "label": "Censored, drawn at random",
            }
            ax.plot(self.theoretical[drawn], self.residuals[drawn], **hollow)

        ends = self.theoretical[[0, -1]] if len(shown) > 1 else (0, 1)
        (self.line_,) = ax.plot(ends, ends, color=GREY, lw=1, label="Model", zorder=4)
        xlabel, ylabel = _LABELS[self.kind]
        ax.set(xlabel=xlabel, ylabel=ylabel)
        ax.grid(alpha=GRID_ALPHA)
        ax.legend(loc="upper left")


def _quantile_points(data: ModelData, random_state: Any) -> _QQPoints:
    """A normal score for each unit, against the normal quantile of its rank."""
    row_tails = tails(data.laws(), data.bounds())
    counts = data.whole_counts()
    # Beyond the limit, each point of a large count stands for several of its units.
    n_points = np.ceil(counts * min(_MOST_UNITS / counts.sum(), 1)).astype(np.intp)
    unit_rows = np.arange(len(data.y)).repeat(n_points)
    unit_tails = Tails(row_tails.below[:, unit_rows], row_tails.above[:, unit_rows])
    scores = normal_scores(unit_tails, random_state)

    order = scores.argsort()
    censored = data.y["lower"] < data.y["upper"]
    rows = unit_rows[order]
    units = counts[rows] / n_points[rows]
    theoretical = special.ndtri((units.cumsum() - units / 2) / units.sum())
    return _QQPoints(theoretical, scores[order], drawn=censored[rows])


def _cox_snell_points(data: ModelData) -> _QQPoints:
    """The rows' cumulative hazards, as a censored sample of the unit exponential."""
    log_sf = tails(data.laws(), data.bounds()).above
    lower, upper = 0.0 - log_sf  # a bare minus sign would give -0.0
    hazards = pack(lower=np.minimum(lower, _LARGEST_HAZARD), upper=np.maximum(lower, upper))
    residuals, failed, _ = plotting_positions(hazards, data.weights)
    return _QQPoints(-np.log1p(-failed), residuals, drawn=np.zeros(len(failed), dtype=bool))
