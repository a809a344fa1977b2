"""Coefficients along a path of penalties, under the held-out score."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from skcensor._utils import Array, check_number, public
from skcensor.estimators._fitted import FittedModel
from skcensor.plotting._display import GREY, GRID_ALPHA, Display, as_text, shade, styled

_MOST_UNNAMED = 500  # lines; more would only blacken the plot
_UNNAMED_GREY = "0.75"
# The two panels, as (left, bottom, width, height) within the axes that were given.
_UPPER_PANEL = (0, 0.66, 1, 0.34)
_LOWER_PANEL = (0, 0, 1, 0.62)
# Overfitting can sink the score so far that its rise would not show. So the axis ends below the
# first score by at most this many times the rise, or the width of the band at the best score.
_DEPTH = 2


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class PenaltyPathDisplay(Display):
    """Each coefficient as the penalty weakens, and any held-out score above them.

    Build it with ``from_estimator`` or ``from_path``.

    Attributes
    ----------
    alphas : ndarray of shape (alphas,)
    names : list of str
        The features that are ever in use.
    coefficients : ndarray of shape (alphas, names)
    scores : ndarray of shape (alphas, folds), or None
        The held-out mean log-likelihoods.
    alpha : float or None
        The chosen penalty.
    ax_, figure_, coefficient_ax_, lines_, score_ax_, score_line_ : matplotlib objects
        The last two are None without scores.
    """

    alphas: Array
    names: list[str]
    coefficients: Array
    scores: Array | None = None
    alpha: float | None = None
    _n_named: int = 10  # the lines that have a colour and a name

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        *,
        max_features: int = 10,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot a search's held-out score, one standard error either side, and its path.

        Parameters
        ----------
        model : fitted estimator
            An ``AFTRegressorCV``, or a pipeline or search that ends in one.
        max_features : int, default=10
            So many lines are named: those that are largest at the chosen penalty. The next 500
            are grey.
        name : str, optional
            A title for the legend.
        ax : matplotlib Axes, optional
            The space for the two panels. By default a new figure.
        **kwargs
            Options of the named lines, such as ``linewidth``.

        Returns
        -------
        PenaltyPathDisplay
        """
        check_number("max_features", max_features, 1, whole=True)
        fitted = FittedModel(model)
        path = getattr(fitted.estimator, "path_", None)
        group = None if fitted.record is None else fitted.record.coefficients
        if path is None or group is None:
            raise ValueError(
                f"This {fitted.class_name} has no path of penalties. Fit AFTRegressorCV, or give "
                "the result of aft_path to from_path."
            )
        names = fitted.parameter_names()
        display = cls(
            alphas=path["alphas"],
            names=[names[position] for position in group.positions[path["columns"]]],
            coefficients=path["coefs"],
            scores=path["scores"] if path["scores"].size else None,
            alpha=fitted.estimator.alpha_,
            _n_named=max_features,
        )
        return display.plot(ax, name=name, **kwargs)

    @classmethod
    def from_path(
        cls,
        path: Any,
        *,
        max_features: int = 10,
        name: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the coefficients alone.

        Parameters
        ----------
        path : Bunch
            The result of ``aft_path``.
        max_features : int, default=10
            So many lines are named: those that are largest on average. The next 500 are grey.
        name : str, optional
            A title for the legend.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            Options of the named lines, such as ``linewidth``.

        Returns
        -------
        PenaltyPathDisplay
        """
        check_number("max_features", max_features, 1, whole=True)
        if not (isinstance(path, dict) and {"alphas", "coefs", "feature_names"} <= path.keys()):
            raise TypeError(
                f"path must be the result of aft_path; got a {type(path).__name__}. For a fitted "
                "AFTRegressorCV, use from_estimator."
            )
        columns = np.flatnonzero((np.abs(path["coefs"]) > 0).any(axis=0))
        display = cls(
            alphas=path["alphas"],
            names=[path["feature_names"][column] for column in columns],
            coefficients=path["coefs"][:, columns],
            _n_named=max_features,
        )
        return display.plot(ax, name=name, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        self.coefficient_ax_ = ax
        self.score_ax_ = None
        self.score_line_ = None
        if self.scores is not None:
            ax.set_axis_off()
            self.coefficient_ax_ = ax.inset_axes(_LOWER_PANEL)
            self.score_ax_ = ax.inset_axes(_UPPER_PANEL, sharex=self.coefficient_ax_)
            self._draw_scores(self.score_ax_, self.scores)
        self._draw_coefficients(self.coefficient_ax_, name, style)

    def _largest_first(self) -> Array:
        sizes = np.nan_to_num(np.abs(self.coefficients))
        at_choice = sizes[self.alphas == self.alpha].sum(axis=0)
        return np.lexsort((-sizes.mean(axis=0), -at_choice))

    def _draw_coefficients(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        named, unnamed = np.split(self._largest_first(), [self._n_named])
        if len(unnamed):
            crowd = self.coefficients[:, unnamed[:_MOST_UNNAMED]]
            ax.plot(self.alphas, crowd, color=_UNNAMED_GREY, lw=0.6)
        ax.axhline(0, color=GREY, lw=1)
        self.lines_ = []
        for column in named:
            options = styled(style, label=as_text(self.names[column]))
            self.lines_ += ax.plot(self.alphas, self.coefficients[:, column], **options)
        if self.alpha is not None:
            ax.axvline(self.alpha, color=GREY, lw=1, ls="--")
        ax.set(xscale="log", xlabel="Penalty, alpha", ylabel="Coefficient")
        ax.margins(x=0.01)
        ax.xaxis.set_inverted(True)  # the way that the path is followed
        ax.grid(alpha=GRID_ALPHA)
        if self.lines_:
            ax.legend(title=name, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    @np.errstate(invalid="ignore")  # a score can be -inf
    def _draw_scores(self, ax: Any, scores: Array) -> None:
        n_folds = scores.shape[1]
        means = scores.mean(axis=1)
        errors = scores.std(axis=1) / np.sqrt(max(n_folds - 1, 1))
        (self.score_line_,) = ax.plot(self.alphas, means, color="black")
        shade(ax, self.alphas, means - errors, means + errors, "black")
        if self.alpha is not None:
            ax.axvline(self.alpha, color=GREY, lw=1, ls="--")
            ax.set_title(f"Chosen alpha = {self.alpha:.3g}", fontsize="medium")
        ax.set_ylabel("Held-out\nlog-likelihood")
        ax.tick_params(which="both", labelbottom=False)
        ax.grid(alpha=GRID_ALPHA)

        (finite,) = np.isfinite(means).nonzero()
        if len(finite):
            best = finite[means[finite].argmax()]
            start = means[finite[0]]
            depth = _DEPTH * max(means[best] - start, 2 * errors[best])
            if depth > 0 and start - depth > ax.get_ylim()[0]:
                ax.set_ylim(start - depth, means[best] + errors[best] + depth / 10)
