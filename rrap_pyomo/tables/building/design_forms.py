"""A design in the short forms that people write: a vector of counts, as papers print it, or a dict."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, TypeAlias

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.system import Subsystem, System

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

DesignLike: TypeAlias = (
    "Design | pd.DataFrame | np.ndarray | Sequence[Any] | Mapping[Any, Any] | str | os.PathLike[str]"
)
Rows = list[dict[str, Any]]


def short_form_as_rows(system: System, given: object) -> Rows | None:
    """The rows of the design table for a vector or a dict, or None if `given` is in no such form."""
    if isinstance(given, str | bytes | os.PathLike) or hasattr(given, "columns"):
        return None
    if isinstance(given, Mapping):
        return _rows_of_dict(given) if given and all(map(_is_units, given.values())) else None
    vector = _plain(given)
    if not (isinstance(vector, list) and vector and all(map(_is_numbers, vector))):
        return None
    if system.is_continuous:
        return _rows_with_reliabilities(system, vector)
    return _rows_of_counts(system, vector)


def _plain(value: Any) -> Any:
    """Arrays, Series and tuples as nested lists."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _is_numbers(value: object) -> bool:
    return isinstance(value, Real) or (isinstance(value, list) and all(map(_is_numbers, value)))


def _is_units(value: object) -> bool:
    """Whether a dict's value is a number of units, or the units of each part."""
    return isinstance(value, Real) or (isinstance(value, Mapping) and all(isinstance(n, Real) for n in value.values()))


def _rows_of_dict(given: Mapping[Any, Any]) -> Rows:
    """The dict is {subsystem: units}, {subsystem: {component: units}} or {(subsystem, component): units}."""
    rows: Rows = []
    for key, value in given.items():
        if isinstance(value, Mapping):
            rows += [{"subsystem": key, "component": part, "units": units} for part, units in value.items()]
        elif isinstance(key, tuple) and len(key) == 2:
            rows.append({"subsystem": key[0], "component": key[1], "units": value})
        else:
            rows.append({"subsystem": key, "units": value})
    return rows


def _rows_of_counts(system: System, vector: list[Any]) -> Rows:
    """The vector has a count for each components row, and the copies of each assembly before its members' counts.

    It may be nested, with a list for each subsystem.
    """
    places = [place for subsystem in system.subsystems for place in _places_in(subsystem)]
    if any(isinstance(each, list) for each in vector):
        _check_nesting(system.subsystems, vector)
    counts = list(_flattened(vector))
    if len(counts) != len(places):
        what = "components rows and assemblies" if system.has_assemblies else "components rows"
        raise InputError(
            f"The vector has {len(counts)} counts, but the problem has {len(places)} {what}.",
            'Give a count for each, in their order, or a dict such as {"pump": {"P-100": 2}}.',
        )
    return [place | {"units": units} for place, units in zip(places, counts, strict=True)]


def _places_in(subsystem: Subsystem) -> Rows:
    """The names in the design's row for each count of this subsystem."""
    if subsystem.members:
        return [{"subsystem": subsystem.name}, *(place for member in subsystem.members for place in _places_in(member))]
    return [{"subsystem": subsystem.name, "component": part.name} for part in subsystem.parts]


def _check_nesting(subsystems: Sequence[Subsystem], vector: list[Any]) -> None:
    sizes = [len(list(_flattened([each]))) for each in vector]
    wanted = [len(_places_in(subsystem)) for subsystem in subsystems]
    if sizes != wanted:
        raise InputError(
            f"The vector's lists have the lengths {sizes}, but the subsystems have {wanted} parts.",
            "Give a list for each subsystem, with a count for each of its parts.",
        )


def _flattened(vector: list[Any]) -> Iterable[Any]:
    for each in vector:
        yield from _flattened(each) if isinstance(each, list) else [each]


def _rows_with_reliabilities(system: System, pair: list[Any]) -> Rows:
    """The design is (n, r): the counts, and a unit reliability for each subsystem that has a range."""
    ranged = [subsystem.name for subsystem in system.subsystems if subsystem.is_continuous]
    is_pair = len(pair) == 2 and all(isinstance(each, list) for each in pair)
    if not is_pair or len(pair[1]) != len(ranged) or all(isinstance(r, Integral) for r in pair[1]):
        raise InputError(
            f"Unit reliability is a decision in {len(ranged)} subsystems, so a vector of counts is not a whole design.",
            f"Give the pair (n, r), where r has {len(ranged)} unit reliabilities.",
        )
    counts, reliability_of = pair[0], dict(zip(ranged, pair[1], strict=True))
    rows = _rows_of_counts(system, counts)
    for row in rows:
        if row["subsystem"] in reliability_of:
            row["reliability"] = reliability_of[row["subsystem"]]
    return rows
