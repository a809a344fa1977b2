"""Joint confidence regions from the likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import cycle, islice
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from skcensor._records.record import FitRecord
from skcensor._utils import Array, join_names, public, warn
from skcensor.distributions._predicted import as_numbers
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals.region import Region
from skcensor.inference._model_data import read_model_data
from skcensor.plotting._deviance_mesh import deviance_mesh
from skcensor.plotting._display import GRID_ALPHA, Display, as_text
from skcensor.plotting._ticks import percent, readable_ticks

_DASHES = ("solid", "dashed", "dashdot", "dotted")  # from the innermost contour out
_LOG_AXIS_RATIO = 30  # a positive parameter that varies by more than this gets a log axis
_LEGEND_STRIP = 0.3  # added on the right, as a share of the x axis


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class LikelihoodContourDisplay(Display):
    """Likelihood-ratio confidence regions for two parameters together.

    Build it with ``from_estimator``.

    Attributes
    ----------
    parameters : tuple of str
        The parameters on the x and y axes.
    estimate : ndarray of shape (2,)
        Their estimates.
    mesh : ndarray of shape (2, along, across)
        Their values on a mesh around the estimate.
    deviance : ndarray of shape (along, across)
        Twice the fall in log-likelihood there, with any other parameters refitted.
    levels : ndarray
        The confidence levels.
    ax_, figure_, contours_ : matplotlib objects
    """

    parameters: tuple[str, ...]
    estimate: Array
    mesh: Array
    deviance: Array
    levels: Array

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        parameters: Sequence[str] | None = None,
        levels: ArrayLike = (0.5, 0.9, 0.95, 0.99),
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the contours of a maximum-likelihood fit, profiling out any other parameters.

        Parameters
        ----------
        model : fitted estimator
            An unpenalised likelihood estimator, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), or None
            The training features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,)
            The training target.
        sample_weight : array-like of shape (rows,), optional
            The training weights.
        parameters : pair of str, optional
            Two of ``param_names_``, in which a pipeline's own names of the features may stand. By
            default the first two coefficients if there are two, and else the first two names.
        levels : float or array-like, default=(0.5, 0.9, 0.95, 0.99)
            The confidence levels.
        name : str, optional
            The label of the estimate.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of ``Axes.contour``, such as ``linewidths``.

        Returns
        -------
        LikelihoodContourDisplay
        """
        fitted = FittedModel(model)
        record = fitted.require_maximum("A likelihood contour")
        names = fitted.parameter_names()
        pair = _find_pair(record, names, parameters)
        sorted_levels = _read_levels(levels)
        data = read_model_data(fitted, X, y, sample_weight)
        data.require_training_data()
        record.warn_if_robust("A likelihood contour")
        mesh, deviance = deviance_mesh(Region(data), pair, _radius(sorted_levels[-1]))
        display = cls(
            parameters=tuple(names[position] for position in pair),
            estimate=record.params[pair],
            mesh=mesh,
            deviance=deviance,
            levels=sorted_levels,
        )
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        overlaid = ax.has_data()
        earlier_limits = ax.dataLim.frozen()
        color = style.pop("color", None)
        (point,) = ax.plot(*self.estimate, "+", color=color, ms=9, label=name or "Estimate")

        dashes = list(islice(cycle(_DASHES), len(self.levels)))
        options: dict[str, Any] = {"linestyles": dashes}
        if "cmap" not in style:
            options["colors"] = [point.get_color()]
        # The root of the deviance is nearly straight along a ray, so it interpolates well.
        radii = np.sqrt(self.deviance)
        self.contours_ = ax.contour(*self.mesh, radii, _radius(self.levels), **(options | style))

        if not overlaid:
            # Contours have no legend entries of their own, so empty lines stand for them.
            colors = cycle(self.contours_.get_edgecolor().tolist())
            for level, dash in zip(self.levels, dashes, strict=True):
                ax.plot([], [], color=next(colors), linestyle=dash, label=percent(level))

        ax.dataLim.set(earlier_limits)  # the mesh reaches well beyond the contours
        self._fit_axes(ax)
        ax.set(xlabel=as_text(self.parameters[0]), ylabel=as_text(self.parameters[1]))
        readable_ticks(ax.xaxis)
        readable_ticks(ax.yaxis)
        ax.grid(alpha=GRID_ALPHA)
        ax.legend(loc="upper right", fontsize="small")

    def _fit_axes(self, ax: Any) -> None:
        """Take in the outermost contour, and a strip on the right for the legend."""
        outermost = _radius(self.levels[-1]) ** 2 + self.deviance.min()
        x, y = self.mesh[:, self.deviance <= outermost]
        ax.update_datalim(np.column_stack([x, y]))
        ax.use_sticky_edges = False
        ax.margins(0.1)
        ax.autoscale()
        if _needs_log_axis(x):
            ax.set_xscale("log")
        if _needs_log_axis(y):
            ax.set_yscale("log")

        scale = ax.xaxis.get_transform()
        left, right = scale.transform(ax.get_xlim())
        (widened,) = scale.inverted().transform([right + _LEGEND_STRIP * (right - left)])
        ax.set_xlim(right=widened)


def _needs_log_axis(values: Array) -> bool:
    return bool(values.min() > 0 and values.max() > _LOG_AXIS_RATIO * values.min())


def _radius(level: Any) -> Any:
    """The root of the deviance on a contour: of a chi-square quantile with 2 degrees of freedom."""
    return np.sqrt(-2 * np.log1p(-level))


def _read_levels(levels: ArrayLike) -> Array:
    """The distinct confidence levels, from the lowest up."""
    distinct = np.unique(as_numbers(levels, "levels"))
    if not (len(distinct) and distinct[0] > 0 and distinct[-1] < 1):
        raise ValueError(f"levels must lie between 0 and 1, such as 0.95; got {levels!r}.")
    return distinct


def _find_pair(record: FitRecord, names: list[str], parameters: Sequence[str] | None) -> list[int]:
    """The positions of the two parameters: by default two coefficients, or else the first two.

    They may be called by ``names``, or as the final estimator calls them.
    """
    if parameters is None:
        if record.coefficients is not None and record.n_coefficients > 1:
            return record.coefficients.positions[:2].tolist()
        parameters = record.names[:2]
    readings = [
        [known.index(name) for name in parameters]
        for known in (list(record.names), names)
        if len(parameters) == 2 and len(set(parameters) & set(known)) == 2
    ]
    if not readings:
        raise ValueError(
            f"A likelihood contour needs two different parameters; got {parameters!r}, and the "
            f"model has {join_names(map(repr, names), 12)}."
        )
    pair = readings[0]
    if pair != readings[-1]:
        warn(
            f"The pipeline and its last step call different columns {list(parameters)!r}. These "
            f"are the last step's, which the axes label {[names[at] for at in pair]!r}. Fit the "
            "pipeline with set_output(transform='pandas') to have one set of names."
        )
    return pair
