"""Inputs that were read, but that the problem's model has no use for."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

from rrap_pyomo.problem.system import System
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.building.subsystems import group_components, subsystem_rows
from rrap_pyomo.tables.cells.units import period_of
from rrap_pyomo.tables.ledger.entry import Entry
from rrap_pyomo.tables.names import Lookup, bare
from rrap_pyomo.tables.rows import Faults, Row, Tables, headers_of, quoted

Values = Mapping[str, Any]  # all that holds for one part: the settings, its subsystem's row and its own

_TIMED = ("failure_rate", "mtbf", "scale", "dormant_rate")


class _Use(NamedTuple):
    names: str  # of columns and settings
    is_used: Callable[[Values], Any]
    otherwise: str


def _measures(*measures: str) -> Callable[[Values], bool]:
    return lambda values: values.get("measure", "reliability") in measures


def _has_spares(values: Values) -> bool:
    return bool(values.get("strategy", "active") != "active" or values["varies_strategy"])


_USES = (
    _Use("mttr", _measures("availability", "pfd"), "the measure is reliability"),
    _Use("mttr", lambda v: not {"availability", "unavailability"} & v.keys(), "the availability is given"),
    _Use("crews", _measures("availability"), "the measure is not availability"),
    _Use("switch switch_model fail_to_start", _has_spares, "the units are active"),
    _Use("dormant_rate", lambda v: v.get("strategy") == "warm" or v["varies_strategy"], "the strategy is not warm"),
    _Use(
        "mixing", lambda v: not (v["mixing"] and v["one_part"]), "with {one_part}, a subsystem holds one kind of part"
    ),
    _Use("switch switch_model", _measures("reliability"), "the measure is not reliability"),
    _Use("availability unavailability", _measures("availability"), "the measure is not availability"),
    _Use("mission_time", _measures("reliability"), "the measure is not reliability"),
    _Use("mission_time", lambda v: v["has_times"] or v.keys() & _TIMED, "no life is given by a rate or a time"),
    _Use("one_way", lambda v: "from" in v, "the subsystem is no link"),
    _Use("capacity partial_credit", lambda v: v["has_demand"], "there is no demand"),
    _Use(
        "lambda_du lambda_dd lambda_s common_cause_detected voting test_interval test_cost trip_cost max_pfd sil",
        _measures("pfd"),
        "the measure is not pfd",
    ),
    _Use(
        "reliability unreliability failure_rate mtbf life shape scale",
        _measures("reliability", "availability"),
        "the measure is pfd",
    ),
    _Use(
        "yearly_cost test_cost trip_cost failure_cost downtime_cost years discount_rate",
        lambda v: v["counts_life_cycle"],
        "the life-cycle cost is not minimised",
    ),
    _Use("discount_rate", lambda v: v.get("years"), "years is not set"),
)


def ignored_inputs(tables: Tables, system: System, drawn_on: Collection[str]) -> Iterator[Entry]:
    """`drawn_on` has the bare names of the columns that resources, formulas and rules use."""
    settings = tables["settings"]
    scenario_headers = headers_of(tables.get("scenarios", ()))
    facts = {
        "varies_strategy": "strategy" in scenario_headers,
        "has_times": any(header.rpartition(".")[2] in _TIMED for header in scenario_headers)
        or any(period_of(unit) for (_, name), unit in settings.units.items() if name.endswith("reliability")),
        "has_demand": "demand" in (*settings, *tables, *scenario_headers),
        "counts_life_cycle": any(resource.purchase is not None for resource in system.resources),
    }
    catalogue, groups = Catalogue(tables, Faults()), group_components(tables["components"], Faults())
    own_rows = subsystem_rows(tables, Lookup(groups), Faults())
    present = {*settings, *catalogue.headers, *headers_of(tables.get("subsystems", ()))}
    checks = [
        (name, use)
        for use in _USES
        for name in use.names.split()
        if name in present and bare(name) not in drawn_on and name not in system.formula_names
    ]
    # For each typed cell, as (table, its row's identity, column): its place, and why no part uses it, or None.
    verdicts: dict[tuple[str, int, str], tuple[str, str | None]] = {}
    unmixed: dict[str, list[str]] = {}
    for position, (subsystem, rows) in enumerate(groups.items()):
        own = own_rows.get(position, Row())
        reason = system.subsystems[position].kind.one_part_reason if len(rows) > 1 else ""
        shared = {**settings, **own, **facts, "one_part": reason}
        if reason and "mixing" not in shared:
            unmixed.setdefault(reason, []).append(subsystem)
        for part, typed in rows.items() if checks else ():
            values = {**shared, **catalogue.inherit(typed, part)}
            reasons: dict[str, str | None] = {}
            for name, use in checks:
                if name in values and not reasons.get(name):
                    reasons[name] = None if use.is_used(values) else use.otherwise.format_map(values)
            for name, why in reasons.items():
                sources = (("components", typed), ("parts", catalogue.entry(part)), ("subsystems", own))
                table, row = next(((t, r) for t, r in sources if r and name in r), ("settings", None))
                key = table, id(row), name
                if why is None or key not in verdicts:
                    verdicts[key] = row.origin.at(name) if row else settings.at(name), why
    yield from _entries(verdicts)
    for reason, subsystems in unmixed.items():
        listed = ", ".join(map(quoted, subsystems[:5])) + ", ..." * (len(subsystems) > 5)
        remark = f"With {reason}, a subsystem holds one kind of part: {listed}."
        yield Entry("subsystems", "", "mixing", cells=0, remark=remark)
    yield from _idle_rows(tables, system, catalogue, groups)


def _entries(verdicts: Mapping[tuple[str, int, str], tuple[str, str | None]]) -> Iterator[Entry]:
    """One for each column and reason. The notice leaves out a column of parts that serves some rows."""
    places: dict[tuple[str, str, str | None], list[str]] = {}
    for (table, _, name), (place, why) in verdicts.items():
        places.setdefault((table, name, why), []).append(place)
    for (table, name, why), found in places.items():
        if why:
            is_quiet = table != "subsystems" and (table, name, None) in places
            brief = "" if is_quiet else f"{name} in {table} ({why})"
            yield Entry(table, found[0], name, cells=len(found), remark=f"{why[0].upper()}{why[1:]}.", brief=brief)


def _idle_rows(
    tables: Tables, system: System, catalogue: Catalogue, groups: Mapping[str, Mapping[str, Row]]
) -> Iterator[Entry]:
    """Parts that no subsystem can hold, and columns of other tables that wait for a setting."""
    if catalogue.rows:
        used = {id(catalogue.entry(part)) for rows in groups.values() for part in rows}
        for row in catalogue.rows:
            if id(row) not in used:
                remark, name = "No row of components has this part.", row["component"]
                yield Entry("parts", row.origin.at(), name, "", "", len(row), remark, f"the part {quoted(name)}")
    waiting = (
        ("scenarios", "probability", tables["settings"].get("robust") == "mean", "robust is not mean"),
        ("limits", "sunk", "installed" in catalogue.headers, "no units are installed"),
        ("design", "test_interval", system.measure == "pfd", "the measure is not pfd"),
        ("design", "reliability", system.is_continuous, "no unit reliability is a decision"),
    )
    for table, name, is_used, why in waiting:
        if not is_used and (rows := [row for row in tables.get(table, ()) if name in row]):
            remark = f"{why[0].upper()}{why[1:]}."
            brief = "" if name == "reliability" else f"{name} in {table} ({why})"  # a report's design has that one
            yield Entry(table, rows[0].origin.at(name), name, "", "", len(rows), remark, brief)
