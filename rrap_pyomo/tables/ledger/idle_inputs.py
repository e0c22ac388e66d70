"""Inputs that were read, but have no effect in this problem. Each is harmless, or stops the run."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from rrap_pyomo.errors import Fault
from rrap_pyomo.tables.building.catalogue import Catalogue
from rrap_pyomo.tables.building.resources import LIFE_CYCLE_COST, derived_resources, names_in_formulas
from rrap_pyomo.tables.building.subsystems import subsystems_with_own_model
from rrap_pyomo.tables.cells.units import period_of
from rrap_pyomo.tables.directions import ignore_flag, set_flag
from rrap_pyomo.tables.entry import Entry
from rrap_pyomo.tables.names import Lookup
from rrap_pyomo.tables.rows import Faults, Row, Settings, Tables, headers_of, place_of, quoted, what_if_headers
from rrap_pyomo.tables.schema import OF_PARTS

Values = Mapping[str, Any]  # all that holds for one part: the settings, its subsystem's row, its own, and `_facts`
Groups = Mapping[str, list[tuple[str, Row]]]
Test = Callable[[Values], Any]


class _Use(NamedTuple):
    """One condition under which some inputs have an effect.

    Where `has_effect` is false, the inputs pass if `is_harmless` is true, and otherwise stop the run.
    """

    names: str  # of columns and settings
    has_effect: Test
    otherwise: str  # completes "It has no effect, since ..."
    is_harmless: Test = lambda _: True
    fix: str = ""  # that gives it an effect


def _measure_is(*measures: str) -> Test:
    return lambda values: values.get("measure", "reliability") in measures


def _states(name: str) -> Test:
    return lambda values: name in values["stated"]


def _never(_: Values) -> bool:
    return False


def _has_spares(values: Values) -> bool:
    return values.get("strategy", "active") != "active" or "strategy" in values["what_ifs"]


def _is_stated_active(values: Values) -> bool:
    return values.get("strategy") == "active"


def _waits_warm(values: Values) -> bool:
    is_exponential = values.get("life", "exponential") == "exponential"
    rests = is_exponential and values.get("duty", 1) < 1
    return values.get("strategy") == "warm" or rests or "strategy" in values["what_ifs"]


_TIMED = ("failure_rate", "mtbf", "scale", "dormant_rate")
_CHANGES_NOTHING = {"switch": 1, "fail_to_start": 0, "dormant_rate": 0, "one_way": False, "partial_credit": False}
_USUAL_DEFAULTS = {"required": 1, "min_units": 1, "strategy": "active", "common_cause": 0, "crews": None}
_SAFETY_DATA = (
    "lambda_du lambda_dd lambda_s lambda_sd lambda_su common_cause_detected "
    "test_coverage stroke_coverage stroke_interval"
)
_TO_PFD = f"For a safety function, give each part a lambda_du and add {set_flag('measure', 'pfd')}."
_USES = (
    _Use("mttr", _measure_is("availability", "pfd"), "the measure is reliability"),
    _Use("mttr", lambda v: not {"availability", "unavailability"} & v.keys(), "the availability is given"),
    _Use(
        "crews",
        _measure_is("availability"),
        "the measure is not availability",
        _never,
        f"For a system under repair, give each part an mttr and add {set_flag('measure', 'availability')}.",
    ),
    _Use(
        "switch switch_model fail_to_start",
        _has_spares,
        "the units are active",
        _is_stated_active,
        f"Give the subsystem its strategy, or all of them one, as with {set_flag('strategy', 'cold')}.",
    ),
    _Use(
        "dormant_rate",
        _waits_warm,
        "no unit waits warm",
        _is_stated_active,
        "Give the subsystem the strategy warm, or the part a duty.",
    ),
    _Use("switch switch_model", _measure_is("reliability"), "the measure is not reliability"),
    _Use("availability unavailability", _measure_is("availability"), "the measure is not availability"),
    _Use(
        "mission_time",
        lambda v: _measure_is("reliability")(v) or (_measure_is("pfd")(v) and v.get("test_coverage", 1) < 1),
        "the measure is not reliability",
        lambda v: "measure" in v["stated"] or _measure_is("pfd")(v),
        f"Say which is meant, with {set_flag('measure', 'availability')} or {set_flag('measure', 'reliability')}.",
    ),
    _Use(
        "mission_time",
        lambda v: v["has_times"] or v.keys() & _TIMED or "test_coverage" in v,
        "no life is given by a rate or a time",
    ),
    _Use("one_way", lambda v: "from" in v, "the subsystem is no link", _never, "Fill in from and to."),
    _Use(
        "capacity partial_credit",
        lambda v: v["has_demand"],
        "there is no demand",
        lambda v: "demand" in v["stated"] or (v["capacity_unit"] not in ("", "%") and not v.get("partial_credit")),
        f"Fill in the demand table, or give one level with {set_flag('demand', 'AMOUNT')}.",
    ),
    _Use(_SAFETY_DATA, _measure_is("pfd"), "the measure is not pfd", _states("measure"), _TO_PFD),
    _Use("sff device_type systematic_capability technology test_cost", _measure_is("pfd"), "the measure is not pfd"),
    _Use(
        "voting test_interval min_hft route common_cause_diverse trip_cost",
        _measure_is("pfd"),
        "the measure is not pfd",
        _never,
        f"{_TO_PFD} Otherwise required and max_units give a vote.",
    ),
    _Use(
        "common_cause_diverse",
        lambda v: v.get("mixing") or "mixing" in v["what_ifs"],
        "no vote may hold unlike devices",
        lambda v: "mixing" in v,
        f"Allow them, as with {set_flag('mixing', 'true')}.",
    ),
    _Use(
        "reliability unreliability failure_rate mtbf life shape scale",
        _measure_is("reliability", "availability"),
        "the measure is pfd",
    ),
    _Use("yearly_cost test_cost", lambda v: v["counts_life_cycle"], "the life-cycle cost is not minimised"),
    _Use(
        "trip_cost failure_cost downtime_cost years discount_rate",
        lambda v: v["counts_life_cycle"],
        "the life-cycle cost is not minimised",
        _states("minimize"),
        f"Add {set_flag('minimize', LIFE_CYCLE_COST)}, and set years if any cost is yearly.",
    ),
    _Use(
        "discount_rate",
        lambda v: v.get("years"),
        "years is not set",
        lambda v: "years" in v["stated"] or not v["discount_rate"],
        f"Give them, as with {set_flag('years', '20')}.",
    ),
)
_USES_BY_NAME = {
    name: [each for each in _USES if name in each.names.split()] for use in _USES for name in use.names.split()
}
# Of any other column of components, the tests above ask only whether it is filled.
_VALUES_THAT_DECIDE = ("life", "duty", "test_coverage", "fail_to_start", "dormant_rate")


class _Verdict(NamedTuple):
    """Whether one typed cell has an effect. A setting, or a cell of the catalogue, holds for several parts."""

    place: str
    lacks: _Use | None = None  # None if it has an effect on some part
    is_harmless: bool = True
    cells: int = 1  # that it stands for


def idle_inputs(tables: Tables, drawn_on: Collection[str]) -> Iterator[Entry]:
    """An entry for each input that has no effect. The columns in `drawn_on` have one: a resource, formula or rule
    uses them.
    """
    catalogue, groups = Catalogue(tables, Faults()), _groups(tables)
    yield from _entries(_verdicts(tables, catalogue, groups, drawn_on), tables["settings"])
    yield from _defaults_that_reach_nothing(tables, groups)
    yield from _unused_parts(catalogue, groups)
    yield from _idle_columns_of_other_tables(tables, catalogue)
    yield from _reliabilities_for_another_time(tables)


def _groups(tables: Tables) -> dict[str, list[tuple[str, Row]]]:
    """For each subsystem, its rows as (name of the part, row). A parts list may have a name twice."""
    groups: dict[str, list[tuple[str, Row]]] = {}
    for row in tables["components"]:
        rows = groups.setdefault(row["subsystem"], [])
        rows.append((row.get("component") or str(len(rows) + 1), row))
    return groups


def _own_rows(tables: Tables, groups: Groups) -> dict[int | None, Row]:
    """The rows of the subsystems table, by the position of their subsystem in `groups`. An assembly has none."""
    names = Lookup(groups)
    return {names.find(row["subsystem"]): row for row in tables.get("subsystems", ())}


def _facts(tables: Tables, headers: list[str]) -> dict[str, Any]:
    """What holds for the problem as a whole, under the names by which the tests in `_USES` ask for it."""
    settings: Settings = tables["settings"]
    what_ifs = what_if_headers(tables)
    has_periods = any(period_of(unit) for (_, name), unit in settings.units.items() if name.endswith("reliability"))
    return {
        "stated": {name for name in (*settings, *settings.emptied) if settings.states(name)},
        "what_ifs": what_ifs,
        "has_times": has_periods or any(header.rpartition(".")[2] in _TIMED for header in what_ifs),
        "has_demand": "demand" in (*settings, *tables, *what_ifs),
        "capacity_unit": settings.units.get(("components", "capacity"), settings.units.get(("parts", "capacity"), "")),
        "counts_life_cycle": LIFE_CYCLE_COST in derived_resources(tables, headers),
    }


def _verdicts(
    tables: Tables, catalogue: Catalogue, groups: Groups, drawn_on: Collection[str]
) -> dict[tuple[str, int, str], _Verdict]:
    """Whether each typed cell has an effect. The key is its table, the identity of its row, and its column."""
    settings, facts = tables["settings"], _facts(tables, catalogue.headers)
    present = {*settings, *catalogue.headers, *headers_of(tables.get("subsystems", ()))}
    present -= {*drawn_on, *names_in_formulas(tables)} - {"capacity", "test_interval"}
    uses = {name: _USES_BY_NAME[name] for name in present & _USES_BY_NAME.keys()}
    verdicts: dict[tuple[str, int, str], _Verdict] = {}
    for alike in _alike_parts(tables, catalogue, groups) if uses else ():
        values = {**settings, **alike.own_row, **facts, **catalogue.inherit(alike.row, alike.name)}
        sources = (("components", alike.row), ("parts", catalogue.entry(alike.name)), ("subsystems", alike.own_row))
        for name in uses.keys() & values.keys():
            table, row = next(((table, row) for table, row in sources if row and name in row), ("settings", None))
            is_for_a_model = alike.has_own_model and (table in OF_PARTS or name == "mission_time")
            lacks = None if is_for_a_model else next((use for use in uses[name] if not use.has_effect(values)), None)
            key = table, id(row), name
            if lacks is None:
                verdicts[key] = _Verdict("")
                continue
            is_harmless = values[name] == _CHANGES_NOTHING.get(name) or name in drawn_on or lacks.is_harmless(values)
            if key not in verdicts or (verdicts[key].lacks and verdicts[key].is_harmless and not is_harmless):
                place = row.origin.at(name) if row else settings.at(name)
                verdicts[key] = _Verdict(place, lacks, is_harmless, alike.count if table == "components" else 1)
    return verdicts


@dataclass
class _AlikeParts:
    """Components rows that every `_Use` judges alike. Only the first is judged, which keeps large tables quick."""

    name: str
    row: Row
    own_row: Row  # of its subsystem
    has_own_model: bool
    count: int = 0


def _alike_parts(tables: Tables, catalogue: Catalogue, groups: Groups) -> Iterable[_AlikeParts]:
    own_rows, modelled = _own_rows(tables, groups), subsystems_with_own_model(tables)
    deciding = [name for name in _VALUES_THAT_DECIDE if name in catalogue.own_headers]
    no_row, found = Row(), dict[tuple[Any, ...], _AlikeParts]()
    for position, (subsystem, rows) in enumerate(groups.items()):
        own = own_rows.get(position, no_row)
        for part, row in rows:
            key = (id(own), id(catalogue.entry(part)), *row, *map(row.get, deciding))
            if key not in found:
                found[key] = _AlikeParts(part, row, own, subsystem in modelled)
            found[key].count += 1
    return found.values()


def _entries(verdicts: Mapping[tuple[str, int, str], _Verdict], settings: Settings) -> Iterator[Entry]:
    """One entry for each idle column and reason. A column of parts that serves other rows is kept out of the notice."""
    places: dict[tuple[str, str, _Use | None, bool], list[_Verdict]] = {}
    for (table, _, name), verdict in verdicts.items():
        places.setdefault((table, name, verdict.lacks, verdict.is_harmless), []).append(verdict)
    for (table, name, lacks, is_harmless), found in sorted(places.items(), key=lambda item: item[0][:2]):
        if lacks is None:
            continue
        serves_others = (table, name, None, True) in places
        stop = None
        if not is_harmless:
            typed = settings.headers.get((table, name), name)
            otherwise = "empty the cell" if serves_others else f"add {ignore_flag(typed)}"
            cause = f"{_named(name, typed)} has no effect, since {lacks.otherwise}."
            stop = Fault(cause, f"{lacks.fix} If it is not meant to count, {otherwise}.", found[0].place)
        is_quiet = not is_harmless or (serves_others and table != "subsystems")
        brief = "" if is_quiet else f"{name} in {table} ({lacks.otherwise})"
        cells = sum(verdict.cells for verdict in found)
        yield Entry(table, found[0].place, name, cells=cells, remark=_sentence(lacks.otherwise), brief=brief, stop=stop)


def _named(name: str, typed: str) -> str:
    return name if typed == name else f"{name} ({quoted(typed)})"


def _sentence(clause: str) -> str:
    return f"{clause[0].upper()}{clause[1:]}."


def _defaults_that_reach_nothing(tables: Tables, groups: Groups) -> Iterator[Entry]:
    """Settings such as `required`, where only assemblies and models of the user's own lack a value, and take none."""
    settings: Settings = tables["settings"]
    names = [name for name, usual in _USUAL_DEFAULTS.items() if settings.get(name, usual) != usual]
    if not names:
        return
    rows, modelled = tables.get("subsystems", ()), subsystems_with_own_model(tables)
    parents = Lookup(row["parent"] for row in rows if "parent" in row)
    assemblies = [row for row in rows if parents.find(row["subsystem"]) is not None]
    own_rows = _own_rows(tables, groups)
    for name in names:
        lacking = {subsystem for position, subsystem in enumerate(groups) if name not in own_rows.get(position, ())}
        passed_over = set() if name == "min_units" else lacking & modelled
        if lacking == passed_over and (passed_over or any(name not in row for row in assemblies)):
            typed, place = settings.headers.get(("settings", name), name), settings.at(name)
            cause = f"{_named(name, typed)} reaches no subsystem: assemblies and models of your own take no default."
            fix = f"State it in the row of the assembly, or in the model. Otherwise add {ignore_flag(typed)}."
            yield Entry("settings", place, name, remark="It reaches no subsystem.", stop=Fault(cause, fix, place))


def _unused_parts(catalogue: Catalogue, groups: Groups) -> Iterator[Entry]:
    used = {id(catalogue.entry(part)) for rows in groups.values() for part, _ in rows} if catalogue.rows else set()
    for row in catalogue.rows:
        if id(row) not in used:
            remark, name = "No row of components has this part.", row["component"]
            yield Entry("parts", row.origin.at(), name, cells=len(row), remark=remark, brief=f"the part {quoted(name)}")


def _idle_columns_of_other_tables(tables: Tables, catalogue: Catalogue) -> Iterator[Entry]:
    settings: Settings = tables["settings"]
    waiting = (
        ("scenarios", "probability", settings.get("robust") == "mean", "robust is not mean"),
        ("limits", "sunk", "installed" in catalogue.headers, "no units are installed"),
        ("design", "test_interval", settings.get("measure") == "pfd", "the measure is not pfd"),
    )
    for table, name, has_effect, otherwise in waiting:
        rows = [row for row in tables.get(table, ()) if name in row]
        if has_effect or not rows:
            continue
        place, stop = rows[0].origin.at(name), None
        if name == "probability" and not settings.states("robust"):
            typed = settings.headers.get((table, name), name)
            fix = f"For one design for all scenarios, add {set_flag('robust', 'mean')}. Or add {ignore_flag(typed)}."
            stop = Fault("The scenarios have a probability, which has no effect without robust.", fix, place)
        brief = f"{name} in {table} ({otherwise})"
        yield Entry(table, place, name, cells=len(rows), remark=_sentence(otherwise), brief=brief, stop=stop)


def _reliabilities_for_another_time(tables: Tables) -> Iterator[Entry]:
    mission_time = tables["settings"].get("mission_time")
    for (table, name), unit in tables["settings"].units.items():
        if not mission_time or table not in OF_PARTS or name not in ("reliability", "unreliability"):
            continue
        period, place = period_of(unit), place_of(tables, table, name)
        if period and place and not math.isclose(period, mission_time, rel_tol=1e-3):
            cause = f"{name} is for {quoted(unit)}, or {period:,.6g} hours, but the mission lasts {mission_time:,.6g}."
            stop = Fault(cause, "Give it for the mission, or give failure_rate instead.", place)
            yield Entry(table, place, name, cells=0, remark="It is for another time than the mission.", stop=stop)
