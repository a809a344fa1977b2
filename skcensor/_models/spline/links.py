"""The three scales on which a spline model's effects add up."""

from typing import NamedTuple

from skcensor.distributions._analytic.families import ANALYTIC_FAMILIES, AnalyticFamily


class Link(NamedTuple):
    family: AnalyticFamily  # that the model is when the spline is a straight line
    effect: str


LINKS = {
    "hazard": Link(ANALYTIC_FAMILIES["weibull"], "Log hazard ratio"),
    "odds": Link(ANALYTIC_FAMILIES["loglogistic"], "Log odds ratio of failure"),
    "normal": Link(ANALYTIC_FAMILIES["lognormal"], "Effect on the probit of failure"),
}
