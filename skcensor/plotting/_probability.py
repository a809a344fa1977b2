"""The probability plot."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from skcensor._inputs.arguments import table_shape
from skcensor._utils import Array, dense, import_optional, public
from skcensor.distributions._predicted import as_distribution
from skcensor.estimators._fitted import read_model_or_law
from skcensor.inference._model_data import ModelData, read_model_data
from skcensor.plotting._curve_rows import shows_non_detects
from skcensor.plotting._display import (
    GRID_ALPHA,
    Display,
    as_text,
    font_size,
    make_room,
    shade,
    styled,
)
from skcensor.plotting._groups import as_table, name_left_out, row_label, split_groups
from skcensor.plotting._legend import number_text, parameter_text, with_detail
from skcensor.plotting._paper import Paper
from skcensor.plotting._paper_lines import LineSource, PaperLine, are_lifetimes, lay_out
from skcensor.plotting._paper_points import PaperPoints, mean_features, paper_points
from skcensor.plotting._thinning import marker_size, with_tails
from skcensor.plotting._ticks import percent, readable_ticks

_MARKERS = "os^Dv<>phX"  # one for each group, so that a print in grey tells them apart
_PLAIN_LABELS = ("Time", "Value")  # which give way to any label that the axes have already
_USE_LOOK = {"color": "black", "linestyle": "--"}
_LIMIT_LOOK = {"linestyle": ":", "linewidth": 1.0}
_LEGEND_DROP = 3.4  # from the frame to a legend under the axis label, in font sizes
_LONGEST_PAIRED_LABEL = 42  # characters; two columns of longer ones are wider than a figure


@public("skcensor.plotting")
@dataclass(kw_only=True, eq=False, repr=False)
class ProbabilityPlotDisplay(Display):
    """The data and the fitted line on the model's own probability paper.

    Build it with ``from_estimator``. The y axis holds probabilities and is labelled in percent.
    A cure model or a mixture is a curve on the paper of its family.

    Attributes
    ----------
    times, probabilities : ndarray of shape (points,)
        The plotting positions. Median ranks are Benard's, however the model was fitted.
    line_times, line_probabilities : ndarray
        The fitted distribution function.
    band : ndarray of shape (3, band points), or None
        Times, and the lower and upper confidence limits of the probability at each.
    groups : dict
        For each group's label, a record with the five attributes above. The display's own are
        then those of the line at use conditions, or else of the first group.
    ax_, figure_, points_, line_, band_, lines_ : matplotlib objects
        ``band_`` is None without a band. ``lines_`` has each group's line, then that for use.
    """

    times: Array
    probabilities: Array
    line_times: Array
    line_probabilities: Array
    band: Array | None
    level: float | None
    name: str
    xlabel: str
    _paper: Paper
    _limits: Array  # (2, 2): the range of time, then of probability
    groups: dict[str, PaperLine] = field(default_factory=dict)
    _use: PaperLine | None = None
    _left_out: tuple[str, ...] = ()

    @classmethod
    def from_estimator(
        cls,
        model: Any,
        X: Any = None,
        y: Any = None,
        *,
        sample_weight: Any = None,
        groups: Any = None,
        X_use: Any = None,
        level: float | None = 0.95,
        method: str = "wald",
        random_state: Any = None,
        name: str | None = None,
        xlabel: str | None = None,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the data against a fitted parametric model.

        With covariates, each row is moved to the time that has the same fitted probability at
        the mean of the covariates, and the line is the model's there. With ``groups``, each
        group is drawn so, on one paper. For an accelerated test, give ``X_use``.

        Parameters
        ----------
        model : fitted estimator or frozen scipy distribution
            A parametric skcensor estimator, or a pipeline or search that ends in one.
        X : array-like of shape (rows, features), or None
            The features. Without covariates, the target may stand here alone.
        y : censored target of shape (rows,)
            Anything that ``as_censored`` accepts.
        sample_weight : array-like of shape (rows,), optional
            Frequencies.
        groups : array-like of shape (rows,) or (rows, columns), optional
            The labels of up to ten groups, each of which gets its own points and line. A model
            without covariates is fitted again to each, and a group that has no fit, as without
            failures, is left out with a warning.
        X_use : array-like of shape (1, features), optional
            The conditions of use, as a row of X. Their line is added, and it alone has a band.
            The groups are then by default the distinct rows of X: the stress levels.
        level : float or None, default=0.95
            The level of the pointwise confidence band, or None for no band. The bands of several
            groups are drawn as dotted limits, and not shaded.
        method : str, default="wald"
            The method of ``ConfidenceIntervals``. "wald" draws no band if a standard error is NaN.
            With few failures its limits turn back, away from the data; "profile" is then better.
        random_state : int, numpy.random.Generator or RandomState, optional
            The seed for ``method="bootstrap"``.
        name : str, optional
            The label of the line, or with groups the title of the legend. By default the family
            and its fitted parameters.
        xlabel : str, optional
            The quantity on the x axis. If the points were moved, the label goes on to say so.
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure.
        **kwargs
            ``ylabel``, and options of the fitted lines, such as ``color``.

        Returns
        -------
        ProbabilityPlotDisplay
        """
        given = read_model_data(read_model_or_law(model), X, y, sample_weight)
        given.require_parametric("A probability plot")
        use = None if X_use is None else _use_source(given, X_use)
        if groups is None and use is not None:
            groups = X
        title = with_detail(given.model.title, parameter_text(given.model))

        parts, left_out = ({}, ()) if groups is None else split_groups(given, groups, X, y)
        if groups is None:
            sources = [_source(title, given, given, has_band=True)]
        else:
            sources = [_group_source(*item, given, has_band=use is None) for item in parts.items()]
            if given.features is None:
                title = given.model.title  # each group has parameters of its own
        if use is not None:
            sources.append(use)
        lines, limits = lay_out(sources, level, method, random_state)

        main = lines[0 if use is None else -1]
        are_times = are_lifetimes(sources[0].law()) and not shows_non_detects(given.model, given)
        quantity = "Time" if are_times else "Value"
        # If only some groups' points were moved, the label still says so.
        adjustment = max(source.points.adjustment for source in sources)
        display = cls(
            times=main.times,
            probabilities=main.probabilities,
            line_times=main.line_times,
            line_probabilities=main.line_probabilities,
            band=main.band,
            level=level,
            name=name or title,
            xlabel=(xlabel or quantity) + adjustment,
            groups=dict(zip(parts, lines, strict=False)),
            _use=None if use is None else main,
            _left_out=left_out,
            _paper=main._paper,
            _limits=limits,
        )
        return display.plot(ax, **kwargs)

    def _draw(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        overlaid = ax.has_data()
        self._rule_axes(ax, overlaid)
        name = name or as_text(self.name)
        if self.groups:
            self._draw_groups(ax, name, style)
            return

        self.line_ = _draw_line(ax, self._paper, styled(style, label=name))
        self.lines_ = [self.line_]
        color = self.line_.get_color()
        self.band_ = self._draw_band(ax, self.band, color, labelled=not overlaid)
        label = None if overlaid or not len(self.times) else "Data"
        self.points_ = _draw_points(ax, self.times, self.probabilities, color=color, label=label)
        ax.legend(loc="best")

    def _draw_groups(self, ax: Any, title: str, style: dict[str, Any]) -> None:
        drawn = []  # the line, points and band of each
        for group, marker in zip(self.groups.values(), _MARKERS, strict=False):
            # With nothing marked along the line, its marker shows only in the legend.
            look = {"marker": marker if len(group.times) else "", "markevery": [], "markersize": 5}
            options = styled(style, label=as_text(group.label), **look)
            drawn.append(self._draw_with_points(ax, group, options, marker))
        if self._use is not None:
            options = styled(style, label=as_text(self._use.label), **_USE_LOOK)
            drawn.append(self._draw_with_points(ax, self._use, options, ""))
        name_left_out(ax, self._left_out)
        self.lines_ = [line for line, _, _ in drawn]
        self.line_, self.points_, self.band_ = drawn[0 if self._use is None else -1]
        if any(band is not None for _, _, band in drawn):
            no_times = np.empty((3, 0))
            self._draw_band(ax, no_times, _USE_LOOK["color"], labelled=True)  # for the legend
        _legend_below(ax, title)

    def _draw_with_points(
        self, ax: Any, own: PaperLine, options: dict[str, Any], marker: str
    ) -> tuple[Any, Any, Any]:
        line = _draw_line(ax, own._paper, options)
        color = line.get_color()
        band = self._draw_band(ax, own.band, color, labelled=False)
        points = _draw_points(ax, own.times, own.probabilities, color=color, marker=marker)
        return line, points, band

    def _draw_band(self, ax: Any, band: Array | None, color: Any, labelled: bool) -> Any:
        if band is None or self.level is None:
            return None
        label = f"{percent(self.level)} confidence band" if labelled else None
        times, lower, upper = band
        if sum(group.band is not None for group in self.groups.values()) > 1:
            # With few failures a band can cover the paper, so shades would hide one another.
            limits = [np.column_stack([times, limit]) for limit in (lower, upper)]
            collections = import_optional("matplotlib.collections", "plot")
            lines = collections.LineCollection(limits, color=color, label=label, **_LIMIT_LOOK)
            return ax.add_collection(lines, autolim=False)
        return shade(ax, times, lower, upper, color, label=label)

    def _rule_axes(self, ax: Any, overlaid: bool) -> None:
        """Make the axes this model's paper, keeping in view what they already show."""
        x_limits, y_limits = self._limits
        if overlaid:
            x_limits = _cover_both(x_limits, ax.get_xlim())
            y_limits = _cover_both(y_limits, ax.get_ylim())
        log_time = self._paper.log and x_limits[0] > 0
        scale = "log" if log_time else "linear"
        if ax.get_xscale() != scale:  # setting a scale discards the user's ticks
            ax.set_xscale(scale)
        ax.set_xlim(x_limits)
        if not (ax.get_xlabel() and self.xlabel in _PLAIN_LABELS):
            ax.set_xlabel(as_text(self.xlabel))
        ax.set_ylabel("Cumulative probability")
        self._paper.rule(ax, y_limits)
        readable_ticks(ax.xaxis)
        ax.grid(alpha=GRID_ALPHA)


def _cover_both(first: Any, second: Any) -> tuple[float, float]:
    return min(first[0], second[0]), max(first[1], second[1])


def _source(label: str, part: ModelData, training: ModelData, has_band: bool) -> LineSource:
    """The line at the mean features of some rows, with their points."""
    features = mean_features(part)
    points = paper_points(part.on_one_turn(), part.model.laws(features, 1))
    return LineSource(label, training, features, points, has_band)


def _group_source(label: str, part: ModelData, whole: ModelData, has_band: bool) -> LineSource:
    if part.features is None:
        return _source(with_detail(label, parameter_text(part.model)), part, part, has_band)
    return _with_median(_source(label, part, whole, has_band))


def _use_source(data: ModelData, X_use: Any) -> LineSource:
    if data.features is None:
        raise ValueError(
            "X_use needs a regression on the stresses, but this model has no covariates. Fit "
            "AFTRegressor or WeibullAFT."
        )
    shape = table_shape(X_use)
    if len(shape) != 2 or shape[0] != 1:
        raise ValueError(f"X_use must be one row with the columns of X; got the shape {shape}.")
    features = dense(data.model.read_features(data.model.transform(X_use)))
    label = f"Use, {row_label(as_table(X_use), 0)}"
    no_points = PaperPoints(np.empty(0), np.empty(0), "")
    return _with_median(LineSource(label, data, features, no_points, has_band=True))


def _with_median(source: LineSource) -> LineSource:
    median = as_distribution(source.law()).median()[0]
    detail = f"median {number_text(median)}" if np.isfinite(median) else ""
    return source._replace(label=with_detail(source.label, detail))


def _draw_line(ax: Any, paper: Paper, options: dict[str, Any]) -> Any:
    # The line runs on beyond the frame, which a later plot on these axes may widen.
    return ax.plot(paper.times, paper.probabilities, **options)[0]


def _draw_points(ax: Any, times: Array, probabilities: Array, **look: Any) -> Any:
    shown = with_tails(len(times))
    look = {"marker": "o", "linestyle": "", "markersize": marker_size(len(shown))} | look
    return ax.plot(times[shown], probabilities[shown], **look)[0]


def _legend_below(ax: Any, title: str) -> None:
    """Several lines leave no corner of the paper free, so their legend goes under the axes."""
    transforms = import_optional("matplotlib.transforms", "plot")
    drop = _LEGEND_DROP * font_size("axes.labelsize")
    _, labels = ax.get_legend_handles_labels()
    ax.legend(
        title=title,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=ax.transAxes
        + transforms.ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans),
        ncols=2 if max(map(len, labels)) <= _LONGEST_PAIRED_LABEL else 1,
        fontsize="small",
        title_fontsize="small",
        frameon=False,
    )
    make_room(ax)
