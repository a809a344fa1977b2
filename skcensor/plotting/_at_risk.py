"""The table of numbers at risk under a survival plot."""

from typing import Any

import numpy as np
import pandas as pd

from skcensor._models.nonparametric.product_limit import counted_rows, covering_weight
from skcensor._utils import Array, name_rows
from skcensor.distributions._laws.step import ROUND_OFF
from skcensor.distributions._predicted import as_numbers
from skcensor.inference._model_data import ModelData
from skcensor.plotting._display import font_size, make_room
from skcensor.plotting._ticks import round_locator
from skcensor.target._weights import has_weight

_LINE_ID = "skcensor at risk"  # marks the first text of each line, for a later plot to count
# These three are in font sizes.
_LINE_HEIGHT = 1.45
_GAP = 0.6
_DIGIT_WIDTH = 0.64


def require_known_risk_sets(data: ModelData) -> None:
    unknown = data.bounds().beyond_right_censoring() & has_weight(data.weights, len(data.y))
    if unknown.any():
        raise ValueError(
            "The numbers at risk are not known, since y is left-censored, interval-censored or "
            f"right-truncated in {name_rows(unknown)}. Leave at_risk out."
        )


def table_times(at_risk: Any, grid: Array, ax: Any) -> Array:
    """The given times; or else ticks that were set on the axes; or else round ones."""
    if not isinstance(at_risk, bool | np.bool_):
        times = np.unique(as_numbers(at_risk, "at_risk"))
        if not len(times) or np.isinf(times).any():
            raise ValueError("at_risk must be True, False, or some finite times.")
        return times
    if ax is not None and not ax.xaxis.isDefault_majloc and len(ax.get_xticks()):
        return np.unique(ax.get_xticks())
    ticks = round_locator().tick_values(grid[0], grid[-1])
    slack = ROUND_OFF * np.abs(grid).max()
    inside = (ticks >= grid[0] - slack) & (ticks <= grid[-1] + slack)
    return ticks[inside] if inside.any() else grid[:1]


def count_at_risk(parts: dict[str, ModelData], times: Array) -> pd.DataFrame:
    """The weight with entry < time <= exit: a row for each group, a column for each time."""
    just_before = times - ROUND_OFF * np.abs(times)  # a tick at 3 * 0.1 must find an exit at 0.3
    counts = []
    for part in parts.values():
        bounds, weights = counted_rows(part.y, part.weights)
        entry, _ = bounds.window()
        # Those who are there from the start are at risk at the start itself.
        start = np.where(entry > bounds.floor, just_before.searchsorted(entry, "right"), 0)
        stop = just_before.searchsorted(bounds.lower, "right")
        counts.append(covering_weight(start, stop, weights, len(times)))
    return pd.DataFrame(counts, index=list(parts), columns=pd.Index(times, name="time"))


def draw_table(ax: Any, table: pd.DataFrame, labels: list[str], colors: list[Any]) -> None:
    """Write each count below its tick, under the axis label and any earlier table."""
    ax.set_xticks(table.columns.to_numpy())
    size = font_size("xtick.labelsize")
    earlier = sum(text.get_gid() == _LINE_ID for text in ax.texts)

    def write(text: str, line: int, x: float, across: Any, shift: float, **look: Any) -> Any:
        return ax.annotate(
            text,
            (x, 0),
            xycoords=(across, ax.xaxis.label),
            xytext=(shift * size, -(_GAP + (line + 0.6) * _LINE_HEIGHT) * size),
            textcoords="offset points",
            annotation_clip=False,
            size=size,
            va="baseline",
            **look,
        )

    cells = [[_count_text(count) for count in counts] for counts in table.to_numpy()]
    # The first count may be centred on the frame, so the names stand clear of half its width.
    clear = -_GAP - _DIGIT_WIDTH * max(len(texts[0]) for texts in cells) / 2
    if not earlier:
        write("Number at risk", 0, 0, "axes fraction", 0, weight="bold", gid=_LINE_ID)
    first = max(earlier, 1)
    in_time = ax.get_xaxis_transform()
    for line, (label, texts, color) in enumerate(zip(labels, cells, colors, strict=True)):
        look = {"color": color, "ha": "right", "gid": _LINE_ID}
        write(label, first + line, 0, "axes fraction", clear, **look)
        for time, text in zip(table.columns, texts, strict=True):
            write(text, first + line, time, in_time, 0, ha="center")
    make_room(ax)


def _count_text(count: float) -> str:
    """Whole if it can be; a fraction of a unit is not rounded away."""
    return f"{count:,.1f}".removesuffix(".0") if count >= 1 else f"{count:.2g}"
