"""Whether Dask collections hold their rows in the same order, as far as their graphs tell.

A join, shuffle or sort leaves the rows of a partition in the order in which they arrive, which
differs from run to run. So two collections line up only if both read the same run of it. Dask has
no way to ask for this, and the names of the tasks are the evidence.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import pandas as pd

from skcensor._utils import import_optional, is_dask, warn

# A lazy target's name is all that outlives ``persist``, so it says how the rows were ordered.
_STABLE_TARGET = "censored"
_SHUFFLED_TARGET = "censored-shuffled"
_SORTED_TARGET = "censored-sorted"  # shuffled, and then sorted by the index

_SHUFFLE = re.compile(r"((disk|task|simple|p2p)shuffle|hashjoinp2p|broadcastjoin)-")
# A merge with a small table keeps the order. One that follows a shuffle first trims both sides.
_PERSISTED_SHUFFLE = re.compile(r"getitem-getitem-blockwisemerge|hashjoin|broadcastjoin|shuffle")
_STRAIGHT_FROM_A_SOURCE = re.compile(r"read|from|array|censored")
_PANDAS = (pd.DataFrame, pd.Series)
_REMEDY = (
    "Take them all from one frame, as lazy columns and not as arrays. To keep them in memory, "
    "persist that frame first, with frame = frame.persist(), and not its columns."
)


class _Lineage(NamedTuple):
    """What decides the order of a collection's rows."""

    shuffles: frozenset[str] = frozenset()  # the tasks that reorder them
    persisted: frozenset[str] = frozenset()  # results in memory, whose history is lost
    by_index: bool = False  # whether they end up sorted by an index


def _read_lineage(collection: Any) -> _Lineage:
    if not is_dask(collection):
        return _Lineage()
    graph = collection.__dask_graph__()
    key_by_name = {str(key[0]): key for key in graph if isinstance(key, tuple)}
    shuffles = {
        name for name, key in key_by_name.items() if _SHUFFLE.match(name) and _is_work(graph[key])
    }
    marked = {name for name in key_by_name if name.startswith((_SHUFFLED_TARGET, _SORTED_TARGET))}
    results = _result_names(graph, key_by_name.values())
    persisted = {name for name in results if not _STRAIGHT_FROM_A_SOURCE.match(name)}
    by_index = bool(marked) and all(name.startswith(_SORTED_TARGET) for name in marked)
    by_index = getattr(collection, "known_divisions", by_index)
    return _Lineage(frozenset(shuffles or marked), frozenset(persisted), by_index)


def _result_names(graph: Any, keys: Iterable[Any]) -> Iterator[str]:
    """The names of the computed frames, here or on a cluster, that these entries are or read."""
    for key in keys:
        entry = graph[key]
        if _is_result(entry):
            yield str(key[0])
        else:  # a future may be left out of the graph that reads it
            needed = getattr(entry, "dependencies", ())
            yield from (str(at[0]) for at in needed if isinstance(at, tuple) and at not in graph)


def _is_work(entry: Any) -> bool:
    """Whether a graph's entry is still to be run: neither a result, nor an alias with a target."""
    return not (_is_result(entry) or hasattr(entry, "target"))


def _is_result(entry: Any) -> bool:
    """Whether a graph's entry is a frame, a node that holds one, or a future."""
    if isinstance(entry, _PANDAS) or hasattr(entry, "add_done_callback"):
        return True
    return isinstance(getattr(entry, "value", None), _PANDAS)


def target_prefix(columns: Mapping[str, Any]) -> str:
    """The start of the name of a target built from these Dask columns, which must line up."""
    lineages = {name: _read_lineage(column) for name, column in columns.items()}
    by_index = all(lineage.by_index for lineage in lineages.values())
    if not by_index:
        _require_same_shuffles(lineages)
        _question_persisted(columns, lineages)
    if not any(lineage.shuffles for lineage in lineages.values()):
        return _STABLE_TARGET
    return _SORTED_TARGET if by_index else _SHUFFLED_TARGET


def require_same_order(**named: Any) -> None:
    """Refuse inputs, lazy or in memory, whose rows may come in different orders."""
    inputs = {name: value for name, value in named.items() if value is not None}
    lineages = {name: _read_lineage(value) for name, value in inputs.items()}
    shuffled_apart = len({lineage.shuffles for lineage in lineages.values()}) > 1
    if shuffled_apart and not _index_settles_order(inputs, lineages):
        _require_same_shuffles(lineages)
    _question_persisted(inputs, lineages)


def _require_same_shuffles(lineages: Mapping[str, _Lineage]) -> None:
    for first, second in combinations(lineages, 2):
        if lineages[first].shuffles != lineages[second].shuffles:
            raise _shuffled_apart(first, second)


def _shuffled_apart(first: str, second: str) -> ValueError:
    return ValueError(
        f"{first} and {second} do not come from the same run of a Dask join, shuffle or sort, "
        f"whose order of rows differs from run to run, so their rows cannot be matched. {_REMEDY}"
    )


def _index_settles_order(inputs: Mapping[str, Any], lineages: Mapping[str, _Lineage]) -> bool:
    """Whether every shuffle ends in a sort by an index without ties. This reads the data once."""
    frames = [value for value in inputs.values() if getattr(value, "known_divisions", False)]
    if not frames or not all(each.by_index for each in lineages.values() if each.shuffles):
        return False
    dask = import_optional("dask", "dask")
    is_unique = dask.delayed(_has_unique_index)
    return all(dask.compute(*map(is_unique, frames[0].to_delayed())))


def _has_unique_index(partition: Any) -> bool:
    return partition.index.is_unique


def _question_persisted(inputs: Mapping[str, Any], lineages: Mapping[str, _Lineage]) -> None:
    """Refuse frames that were persisted apart after a join, and warn where they may have been."""
    if all(getattr(value, "known_divisions", True) for value in inputs.values()):
        return  # sorted frames and arrays
    for first, second in combinations(lineages, 2):
        ours = lineages[first].persisted
        theirs = lineages[second].persisted
        if not ours or not theirs or ours & theirs:
            continue
        if all(map(_PERSISTED_SHUFFLE.search, ours | theirs)):
            raise _shuffled_apart(first, second)
        warn(
            f"{first} and {second} were persisted separately. If a join, shuffle or sort came "
            f"before that, their rows are in different orders and the result is wrong. {_REMEDY}"
        )
        return
