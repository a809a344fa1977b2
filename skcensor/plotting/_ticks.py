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
    """Label an axis with few enough plain numbers that they do not run together.

    A locator, formatter or scale of the user's own is left as it is.
    """
    ticker = import_optional("matplotlib.ticker", "plot")
    may_locate = axis.isDefault_majloc
    may_format = axis.isDefault_majfmt
    if axis.get_scale() == "linear":
        formatter = axis.get_major_formatter()
        if may_locate:
            axis.set_major_locator(round_locator())
        if may_format and isinstance(formatter, ticker.ScalarFormatter):
            formatter.set_powerlimits((-3, 6))
    elif axis.get_scale() == "log":
        decades = np.ptp(np.log10(axis.get_view_interval()))
        if may_locate:
            axis.set_major_locator(_log_locator(decades))
        if may_format:
            plain = decades < _MOST_PLAIN_DECADES
            formatter = ticker.FuncFormatter(_plain) if plain else ticker.LogFormatterSciNotation()
            axis.set_major_formatter(formatter)
        if axis.isDefault_minfmt:
            axis.set_minor_formatter(ticker.NullFormatter())
    # Ours count as defaults, which the next plot on these axes may replace.
    axis.isDefault_majloc = may_locate
    axis.isDefault_majfmt = may_format


def _log_locator(decades: float) -> Any:
    ticker = import_optional("matplotlib.ticker", "plot")
    if decades < 1:
        return round_locator()
    if decades < 2:
        return ticker.LogLocator(subs=(1, 2, 5))
    if decades < 3:
        return ticker.LogLocator(subs=(1, 3))
    return ticker.LogLocator(numticks=7)


def _plain(value: float, position: Any = None) -> str:
    """A positive number in full, unless that would be long."""
    if 1e-4 <= value < 1e7:
        return f"{value:,.10g}"
    return f"{value:.8g}".replace("e+", "e")
