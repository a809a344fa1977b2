"""What the survival and hazard displays share: a labelled line against time for each row."""

from dataclasses import dataclass
from typing import Any

from skcensor._utils import Array
from skcensor.plotting._display import GRID_ALPHA, Display, as_text, label_values, styled
from skcensor.plotting._ticks import readable_ticks

_JUST_BELOW_ZERO = -1e-300  # a curve of steps starts one float before zero


@dataclass(kw_only=True, eq=False, repr=False)
class CurveDisplay(Display):
    times: Array  # (times,)
    values: Array  # (curves, times)
    labels: list[str]
    ylabel: str
    steps: bool
    _non_detects: bool = False

    def _draw_lines(self, ax: Any, name: str | None, style: dict[str, Any]) -> None:
        drawstyle = "steps-post" if self.steps else "default"
        self.lines_ = []
        for values, label in zip(self.values, self._legend_labels(name), strict=True):
            options = styled(style, label=label, drawstyle=drawstyle)
            self.lines_ += ax.plot(self.times, values, **options)
        self.line_ = self.lines_[0]

        are_lifetimes = self.times[0] > _JUST_BELOW_ZERO and self.times[-1] > 0
        label_values(ax, are_lifetimes and not self._non_detects)
        ax.set_ylabel(self.ylabel)
        ax.grid(alpha=GRID_ALPHA)
        readable_ticks(ax.xaxis)

    def _legend_labels(self, name: str | None) -> list[str]:
        labels = [as_text(label) for label in self.labels]
        if name is None:
            return labels
        if len(labels) == 1:
            return [name]
        return [f"{name}: {label}" for label in labels]
