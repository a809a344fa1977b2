"""The fitted lines of a probability plot, each with its points and its band."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skcensor._utils import Array
from skcensor.distributions._laws.base import RowLaws
from skcensor.distributions._predicted import as_distribution
from skcensor.inference._model_data import ModelData
from skcensor.plotting._band import survival_band
from skcensor.plotting._paper import Paper, choose_paper
from skcensor.plotting._paper_points import PaperPoints
from skcensor.plotting._thinning import spread_out

_BAND_POINTS = 40  # few, since a profile band costs two searches at each


class LineSource(NamedTuple):
    """What one line stands for."""

    label: str
    training: ModelData  # the fit, with the data that it was fitted to
    features: Array | None  # (1, columns), where the line is drawn
    points: PaperPoints
    has_band: bool

    def law(self) -> RowLaws:
        return self.training.model.laws(self.features, 1)


@dataclass(frozen=True, eq=False)
class PaperLine:
    """One line with its points. The fields are those of ``ProbabilityPlotDisplay``."""

    label: str
    times: Array
    probabilities: Array
    line_times: Array
    line_probabilities: Array
    band: Array | None
    _paper: Paper


def are_lifetimes(law: RowLaws) -> bool:
    return bool(law.continuous and as_distribution(law).ppf(0)[0] >= 0)


def lay_out(
    sources: list[LineSource], level: float | None, method: str, random_state: Any
) -> tuple[list[PaperLine], Array]:
    """The lines, and the ranges of time and of probability that hold them all, a row each."""
    laws = [source.law() for source in sources]
    times = np.concatenate([source.points.times for source in sources])
    plotted = np.sort(np.concatenate([source.points.probabilities for source in sources]))
    log_time = (times > 0).all() and all(
        are_lifetimes(law) and as_distribution(law).ppf(1)[0] == np.inf for law in laws
    )
    papers = [choose_paper(law, times, plotted, bool(log_time)) for law in laws]
    each = np.array([paper.limits(times) for paper in papers])
    limits = np.column_stack([each[:, :, 0].min(axis=0), each[:, :, 1].max(axis=0)])

    lines = []
    for source, law, paper in zip(sources, laws, papers, strict=True):
        line = paper.line_across(*limits[0])
        band = None
        if source.has_band:
            band_times = line[0][spread_out(len(line[0]), _BAND_POINTS)]
            if len(sources) > 1 and law.continuous:
                # A wide band is still in the frame where its own line has long left it.
                spaced: Callable[..., Array] = np.geomspace if log_time else np.linspace
                band_times = np.union1d(band_times, spaced(*limits[0], _BAND_POINTS))
            band = _failure_band(source, band_times, level, method, random_state)
        points = source.points
        lines.append(
            PaperLine(source.label, points.times, points.probabilities, *line, band, paper)
        )
    return lines, limits


def _failure_band(
    source: LineSource, times: Array, level: float | None, method: str, random_state: Any
) -> Array | None:
    """The times, and the limits of the line's probability at each: shape (3, times); or None."""
    # A discrete line runs through the middle of each step, and so does its band.
    sides = [times] if source.law().continuous else [times - 1, times]
    survival = survival_band(
        source.training.model,
        source.features,
        np.concatenate(sides),
        level,
        method=method,
        data=source.training,
        random_state=random_state,
    )
    if survival is None:
        return None
    least_survival, most_survival = survival.reshape(2, len(sides), len(times)).mean(axis=1)
    return np.array([times, 1 - most_survival, 1 - least_survival])
