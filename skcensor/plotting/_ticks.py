"""Ticks that are round, plainly written and far enough apart."""

from typing import Any

import numpy as np

from skcensor._utils import import_optional

_MOST_PLAIN_DECADES = 6  # a longer log axis keeps matplotlib's powers of ten


def percent(probability: float, position: Any = None) -> str:
    """0.025 as "2.5%". ``position`` is what matplotlib passes to a formatter."""
    digits = np.format_float_positional(100 * probability, precision=8, trim="-")
    return f"{digits}%"


def round_locator(*, integer: bool = False) -> Any:
    """A matplotlib locator of a few multiples of 1, 2 or 5 times a power of ten."""
    ticker = import_optional("matplotlib.ticker", "plot")
    return ticker.MaxNLocator(6, steps=[1, 2, 5, 10], integer=integer)


def readable_ticks(axis: Any) -> None:
    """Label an axis with few enough plain numbers that they do not run together."""
    if axis.get_scale() != "log":
        axis.set_major_locator(round_locator())
        axis.get_major_formatter().set_powerlimits((-3, 6))
        return

    ticker = import_optional("matplotlib.ticker", "plot")
    decades = np.ptp(np.log10(axis.get_view_interval()))
    if decades < 1:
        locator = round_locator()
    elif decades < 2:
        locator = ticker.LogLocator(subs=(1, 2, 5))
    elif decades < 3:
        locator = ticker.LogLocator(subs=(1, 3))
    else:
        locator = ticker.LogLocator(numticks=7)
    axis.set_major_locator(locator)
    if decades < _MOST_PLAIN_DECADES:
        axis.set_major_formatter(ticker.FuncFormatter(_plain))
    axis.set_minor_formatter(ticker.NullFormatter())


def _plain(value: float, position: Any = None) -> str:
    """A positive number in full, unless that would be long."""
    if 1e-4 <= value < 1e7:
        return f"{value:,.10g}"
    return f"{value:.8g}".replace("e+", "e")
