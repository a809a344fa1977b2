"""Whether one model of the catalogue is a special case of another, given what each holds."""

from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from skcensor.distributions._catalogue import special_cases
from skcensor.distributions._catalogue.family import CatalogueFamily, Member
from skcensor.distributions._catalogue.special_cases import ANY, RUNS, SpecialCase
from skcensor.distributions._catalogue.table import CATALOGUE, law_name, resolve

_SAME_VALUE = 1e-9  # relative; allows for a user's rounding of a root
# A free parameter is tried at its estimate and a little above it, since an estimate can happen to
# equal a value that the other model holds.
_NUDGE = 0.0123

#: Each parameter's value at those two points, or ANY.
_Trials = Mapping[str, Any]


class Nesting(NamedTuple):
    """Whether a model is nested in another, or None if that is not known."""

    nested: bool | None
    obstacle: str = ""  # the restriction of the larger model that stands in the way, if one does


class _Form(NamedTuple):
    """The smaller model, written as a member of some law."""

    law: str
    trials: _Trials
    is_limit: bool


@np.errstate(all="ignore")
def find_nesting(small: Member, large: Member) -> Nesting:
    """Whether every law of the ``small`` model is one of the ``large`` model's, or a limit."""
    inner = law_name(small.family)
    outer = law_name(large.family)
    forms = _forms(_Form(inner, _trials(small), is_limit=False), visited=(inner,))
    candidates = [form for form in forms if form.law == outer]
    obstacles = [_obstacle(form.trials, large) for form in candidates]
    if not all(obstacles):
        return Nesting(True)
    obstacle = obstacles[0] if obstacles else ""
    if inner == outer:
        return Nesting(False, obstacle)

    # A limit can often be reached along other paths than the one that is listed.
    other_paths = _holds_a_shape(large) and any(form.is_limit for form in candidates)
    all_listed = (
        inner in CATALOGUE
        and outer in CATALOGUE
        and (inner in special_cases.COMPLETE_AT_ANY_SHAPE or not _holds_a_shape(small))
        and (inner, outer) not in special_cases.NESTED_IF_TRUNCATED
    )
    return Nesting(False if all_listed and not other_paths else None, obstacle)


def apply_case(case: SpecialCase, values: _Trials, outer: CatalogueFamily) -> dict[str, Any]:
    """Every parameter of the outer law, from the inner one's."""
    changes = case.changes(SimpleNamespace(**values)) if callable(case.changes) else case.changes
    placement = {name: values[name] for name in ("loc", "scale") if name in outer.ranges}
    return {**dict.fromkeys(outer.ranges, RUNS), **placement, **changes}


def _trials(member: Member) -> _Trials:
    trials = {}
    for name, value in member.values.items():
        nudged = value + _NUDGE * (1 + abs(value)) if name in member.free else value
        trials[name] = np.array([value, nudged])
    if member.family.gauge_length != 1:
        trials["scale"] = trials["scale"] * member.family.gauge_length ** (-1 / trials["shape"])
    return trials


def _forms(form: _Form, visited: tuple[str, ...]) -> Iterator[_Form]:
    """The model in its own law, and in each that a chain of special cases leads to."""
    yield form
    if any(value is ANY for value in form.trials.values()):
        return
    for cases, is_limit in (special_cases.SPECIAL_CASES, False), (special_cases.LIMITS, True):
        for case in cases:
            if case.inner != form.law or case.outer in visited:
                continue
            if all(_equals(form.trials[name], value) for name, value in case.when.items()):
                trials = apply_case(case, form.trials, resolve(case.outer))
                onward = _Form(case.outer, trials, form.is_limit or is_limit)
                yield from _forms(onward, (*visited, case.outer))


def _obstacle(trials: _Trials, large: Member) -> str:
    """The restriction of the larger model that these parameters break; empty if there is none."""
    gauge_length = large.family.gauge_length
    if gauge_length != 1:
        trials = {**trials, "scale": trials["scale"] * gauge_length ** (1 / trials["shape"])}
    for name, value in large.values.items():
        if name not in large.free and trials[name] is not ANY and not _equals(trials[name], value):
            return f"{name} held at {value:g}"
    if large.min_threshold > -np.inf and not np.ravel(trials["loc"])[0] >= large.min_threshold:
        return f"min_threshold={large.min_threshold:g}"
    return ""


def _equals(trials: Any, value: float) -> bool:
    return bool(np.allclose(trials, value, rtol=_SAME_VALUE, atol=0))


def _holds_a_shape(member: Member) -> bool:
    """Whether the user holds a shape that the family would estimate."""
    estimated = set(member.family.shapes) - set(member.family.held)
    return not estimated <= set(member.free)
