"""The plainest reasons why a sample has no estimate, in the words that every model uses."""

from enum import IntEnum

from skcensor.exceptions import NoFiniteEstimateError

SHRINKS = "so the likelihood keeps rising as the spread shrinks to zero"
_HOLD_THE_SHAPE = "hold the shape, as the exponential does"


class Obstacle(IntEnum):
    """Why a sample has no estimate. It is a number so that an array can hold one for each."""

    NONE = 0
    NO_INFORMATION = 1
    NO_EVENTS = 2
    ALL_LEFT_CENSORED = 3
    ONE_VALUE = 4
    SHARE_DOES_NOT_RISE = 5
    TIED_QUANTILES = 6

    @property
    def message(self) -> str:
        return _MESSAGES[self]

    def error(self, advice: str = "") -> NoFiniteEstimateError:
        """The error to raise, with any advice that suits only the model at hand."""
        return NoFiniteEstimateError(f"{self.message} {advice}".strip())


_MESSAGES = {
    Obstacle.NONE: "ok",
    Obstacle.NO_INFORMATION: (
        "There are no events: no row with weight bounds its value on either side, so there is "
        "nothing to fit."
    ),
    Obstacle.NO_EVENTS: (
        "There are no events: every row is right-censored, so the likelihood keeps rising as the "
        "scale goes to infinity. Check the event flags, or observe for longer. If the Weibull "
        "shape is known, skcensor.inference.weibayes gives a lower limit without any failure."
    ),
    Obstacle.ALL_LEFT_CENSORED: (
        "Every row is left-censored, so the likelihood keeps rising as the values move below every "
        "limit. At least one value must be known to lie above a limit."
    ),
    Obstacle.ONE_VALUE: (
        "One value agrees with every row (one sample, all events tied with no later survivor, or "
        f"intervals that all meet), {SHRINKS}. Add data, or {_HOLD_THE_SHAPE}."
    ),
    Obstacle.SHARE_DOES_NOT_RISE: (
        "Every row is left- or right-censored, and the share that has failed does not rise with "
        "time, so the likelihood keeps rising as the spread grows without bound. Inspect at more "
        f"widely spaced times, or {_HOLD_THE_SHAPE}."
    ),
    Obstacle.TIED_QUANTILES: (
        "The chosen quantiles of the failure times are all tied, as they are for one sample. The Q "
        "method needs distinct failures; CensoredWeibullMLE needs only one and a later survivor."
    ),
}
