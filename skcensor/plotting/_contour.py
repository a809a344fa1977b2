"""Joint confidence regions from the likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate, optimize

from skcensor._records.record import FitRecord
from skcensor._utils import Array, join_names, public
from skcensor.distributions._predicted import as_numbers
from skcensor.estimators._fitted import FittedModel
from skcensor.inference._intervals.region import Region
from skcensor.inference._model_data import read_model_data
from skcensor.plotting._base import Display, percent, readable_ticks

_ALONG, _ACROSS = 8, 6  # steps on each side of the centre
_LONGEST_STEP = 12.0  # in standard errors; a region that outlasts such steps is left open
_CEILING = 100.0  # stands for the deviance of impossible parameters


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
            Two of ``param_names_``. By default the first two, after a regression's intercept.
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
        pair = _find_pair(record, parameters)
        wanted = np.unique(as_numbers(levels, "levels"))
        if not (len(wanted) and wanted[0] > 0 and wanted[-1] < 1):
            raise ValueError(f"levels must lie between 0 and 1, such as 0.95; got {levels!r}.")
        data = read_model_data(fitted, X, y, sample_weight)
        data.require_training_data()
        record.warn_if_robust("A likelihood contour")
        with np.errstate(all="ignore"):
            mesh, deviance = _mesh(Region(data), pair, _root(wanted[-1]))
        return cls(
            parameters=tuple(record.names[at] for at in pair),
            estimate=record.params[pair],
            mesh=mesh,
            deviance=deviance,
            levels=wanted,
        ).plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        overlaid, color, before = ax.has_data(), style.pop("color", None), ax.dataLim.frozen()
        (point,) = ax.plot(*self.estimate, "+", color=color, ms=9, label=name or "Estimate")
        dashes = np.resize(["solid", "dashed", "dashdot", "dotted"], len(self.levels)).tolist()
        options = {"linestyles": dashes} | (
            {} if "cmap" in style else {"colors": [point.get_color()]}
        )
        self.contours_ = ax.contour(
            *self.mesh, np.sqrt(self.deviance), _root(self.levels), **options | style
        )
        looks = zip(self.contours_.get_edgecolor().tolist() * len(dashes), dashes, strict=False)
        for (edge, dash), level in zip(looks, self.levels, strict=True):
            if not overlaid:
                ax.plot([], [], color=edge, linestyle=dash, label=percent(level))
        shown = self.mesh[:, self.deviance <= _root(self.levels[-1]) ** 2 + self.deviance.min()]
        ax.dataLim.set(before)
        ax.update_datalim(shown.T)
        ax.use_sticky_edges = False
        ax.margins(0.1)
        ax.autoscale()
        ax.set(xlabel=self.parameters[0], ylabel=self.parameters[1])
        for axis, values in zip("xy", shown, strict=True):
            if values.max() > 30 * values.min() > 0:
                ax.set(**{f"{axis}scale": "log"})
        # Widen the axes to give the legend a strip of its own.
        scale = ax.xaxis.get_transform()
        left, right = scale.transform(ax.get_xlim())
        ax.set_xlim(right=scale.inverted().transform([right + 0.3 * (right - left)])[0])
        readable_ticks(ax.xaxis)
        readable_ticks(ax.yaxis)
        ax.grid(alpha=0.3)
        ax.legend(loc="upper right", fontsize="small")


def _root(level: Any) -> Any:
    """The root of the chi-square quantile with two degrees of freedom."""
    return np.sqrt(-2 * np.log1p(-level))


def _find_pair(record: FitRecord, parameters: Sequence[str] | None) -> list[int]:
    names = record.names
    if parameters is None:
        parameters = names[:2]
        if record.coefficients is not None and record.n_coefficients > 1:
            parameters = [names[at] for at in record.coefficients.positions[:2]]
    if len(parameters) != 2 or len(set(parameters) & set(names)) != 2:
        raise ValueError(
            f"A likelihood contour needs two different parameters; got {parameters!r}, and the "
            f"model has {join_names(map(repr, names), 12)}."
        )
    return [names.index(name) for name in parameters]


def _mesh(region: Region, pair: list[int], root: float) -> tuple[Array, Array]:
    """The two parameters and the profile deviance on a mesh that covers a root of it.

    Under heavy censoring the region is a thin crescent, which no straight grid resolves. So the
    mesh follows its ridge along the first parameter, and crosses it along the second.
    """
    basis = np.linalg.qr(region.axes[:, pair], mode="complete")[0].T
    ridge = _walk(region, np.zeros(len(basis)), basis, root, _ALONG)
    nodes = np.array([_walk(region, node[:-1], basis[1:], root, _ACROSS) for node in ridge])
    for axis, count in enumerate(nodes.shape[:2]):
        spline = interpolate.make_interp_spline(np.arange(count), nodes, axis=axis)
        nodes = spline(np.linspace(0, count - 1, 4 * count - 3))
    params = np.apply_along_axis(region.params, -1, nodes[..., :-1])
    return np.moveaxis(params[..., pair], -1, 0), np.maximum(nodes[..., -1], 0.0)


def _walk(region: Region, start: Array, basis: Array, root: float, count: int) -> Array:
    """Go both ways along ``basis[0]``, refitting along the rest, in even rises of the root.

    Each row of the result is a point, and then its deviance.
    """
    centre, rise = _refit(region, start, basis[1:]), 1.15 * root / count
    sides = []
    for sign in -1, 1:
        nodes, step, level, drift = [centre], rise, 0.0, sign * basis[0]
        for aim in rise * np.arange(1, count + 1):
            wanted = max(aim - level, rise / 3)
            for _ in range(8):
                node = _refit(region, nodes[-1][:-1] + (taken := step) * drift, basis[1:])
                gain = np.sqrt(max(node[-1] - centre[-1], 0.0)) - level
                step = min(step * np.clip(wanted / max(gain, 1e-9), 0.25, 2), _LONGEST_STEP)
                if 0.8 < step / taken < 1.25:
                    break
            level, drift = level + gain, (node - nodes[-1])[:-1] / taken
            nodes.append(node)
        sides.append(nodes[1:])
    return np.array([*sides[0][::-1], centre, *sides[1]])


def _refit(region: Region, point: Array, free: Array) -> Array:
    """The best point that the directions ``free`` reach, and then its deviance."""

    def objective(shift: Array) -> tuple[float, Array]:
        value, gradient = region.deviance_and_gradient(point + shift @ free)
        return (value / 2, free @ gradient / 2) if value < np.inf else (1e300, 0 * shift)

    shift = np.zeros(len(free))
    if len(free):
        best = optimize.minimize(objective, shift, jac=True, method="BFGS", tol=0.02)
        shift, half = best.x, best.fun
    else:
        half = objective(shift)[0]
    return np.append(point + shift @ free, min(2 * half, _CEILING))
