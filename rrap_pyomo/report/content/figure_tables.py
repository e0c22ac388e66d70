"""The figures that need a table: conditions, demand, the life-cycle cost, an apportionment."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rrap_pyomo.analysis.metrics.conditions import has_partial_credit
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.requirements import Requirement
from rrap_pyomo.report.content import safety
from rrap_pyomo.report.content.design_words import chance_columns
from rrap_pyomo.report.content.facts import Fact, mission_fact, target_text
from rrap_pyomo.report.content.labels import capitalised, resource_unit, with_unit
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import Column, Table, last_cells
from rrap_pyomo.report.content.typed_units import capacity_unit, mission_unit

_WEIGHS = "weighs most"  # where only a weighted sum is held to a target


def decision_tables(report: Report) -> list[Table]:
    """The tables that say more about what to buy."""
    figures = report.quick_figures
    if figures.get("voted_groups"):
        return [safety.groups_table(figures, report.data), safety.barriers_table(figures)]
    return _built(report, {"apportionment": _apportionment})


def evidence_tables(report: Report) -> list[Table]:
    """The tables that show how well the design does."""
    return _built(report, {"conditions": _conditions, "demand": _demand, "life_cycle_cost": _life_cycle})


def _built(report: Report, builders: Mapping[str, Callable[[Report, Any], Table]]) -> list[Table]:
    """A table for each of these keys that the design's figures have."""
    figures = report.quick_figures
    return [build(report, figures[key]).without_empty_columns() for key, build in builders.items() if key in figures]


def _conditions(report: Report, found: Sequence[dict[str, Any]]) -> Table:
    """The design in each scenario, or at each time that has a target."""
    system, design, (unit, size) = report.system, report.design, mission_unit(report.data)
    assert design is not None
    times_differ, demands_differ = (len({row[key] for row in found}) > 1 for key in ("time", "peak_demand"))
    is_mean, rows = found[0]["probability"] is not None, []
    for k, row in enumerate(found):
        time = row["time"] / size if times_differ and row["time"] else None
        demand = row["peak_demand"] if demands_differ else None
        figures = [row[key] for key in ("probability", "reliability", "unreliability", "target", "share_of_allowed")]
        state = _weight_state(row) if is_mean else _target_state(design, system.requirements[k], row)
        rows.append([row["scenario"], time, demand, *figures, state])
    columns = [
        Column("scenario"),
        Column(f"time ({unit})", "amount"),
        Column(with_unit("demand", capacity_unit(report.data)), "amount"),
        Column("probability", "share"),
        *chance_columns(system),
        Column("target", "reliability"),
        Column("share of allowed failures", "share", bar=True),
        Column("state"),
    ]
    title, note, total = "In each scenario", "The design in each scenario. The worst binds.", None
    if found[0]["scenario"] is None:
        title = "Targets over time"
        note = "The design at each time. A target binds if it has little margin, or the least in a cheapest design."
    elif is_mean:
        note = f"The design in each scenario. Only their weighted mean counts.{_target(report)}"
        total = ["Weighted mean", None, None, 1.0, design.reliability, design.unreliability, None, None, None]
    return Table(title, columns, rows, note, total, marked=last_cells(rows, _WEIGHS, "binds", "broken"))


def _weight_state(row: Mapping[str, Any]) -> str | None:
    return _WEIGHS if row["binds"] else None


def _target_state(design: Design, requirement: Requirement, row: Mapping[str, Any]) -> str | None:
    if any(each.kind == "target" and each.name == requirement.name for each in design.violations):
        return "broken"
    if row["binds"]:
        return "binds"
    return "met" if row["target"] else None


def _target(report: Report) -> str:
    target = report.system.requirement
    return f" The target for the whole is {target_text(report.system, target)}." if target.reliability else ""


def _demand(report: Report, found: Sequence[dict[str, Any]]) -> Table:
    unit, keys = capacity_unit(report.data), ("level", "share", "reliability", "unreliability", "mean_shortfall")
    rows = [[*(row[key] for key in keys), row["share_of_failures"], _weight_state(row)] for row in found]
    columns = [Column(with_unit("level", unit), "amount"), Column("share of time", "share")]
    columns += [Column("met in full", "reliability"), Column("short", "unreliability")]
    columns += [Column(with_unit("mean shortfall", unit), "figure")]
    loss = "share of losses" if has_partial_credit(report.system) else "share of failures"
    columns += [Column(loss, "share", bar=True), Column("state")]
    note = f"The chance of meeting each level of demand. Only their weighted mean counts.{_target(report)}"
    return Table("Levels of demand", columns, rows, note, marked=last_cells(rows, _WEIGHS))


def _life_cycle(report: Report, total: float) -> Table:
    system, figures = report.system, report.quick_figures
    meanings = {
        "purchase": "what is bought",
        "upkeep": "yearly costs, proof tests and spurious trips" if system.measure == "pfd" else "yearly costs",
        "losses": "the expected cost of failures and downtime",
    }
    rows = [
        [capitalised(key), meaning, figures[key], figures[key] / total if total else None]
        for key, meaning in meanings.items()
    ]
    unit = next(resource_unit(system, each) for each in system.resources if each.purchase is not None)
    columns = [
        Column("part"),
        Column("meaning"),
        Column(with_unit("amount", unit), "amount"),
        Column("share", "share", bar=True),
    ]
    note = _life_cycle_terms(report.data.tables["settings"], unit)
    return Table("Life-cycle cost", columns, rows, note, ["Total", None, total, None])


def _life_cycle_terms(settings: Mapping[str, Any], unit: str) -> str:
    """The period, the discount rate and the prices on which a life-cycle cost rests."""
    said = "Present values."
    if years := settings.get("years"):
        said = (
            f"Present values over {years:g} years, discounted at {100 * settings.get('discount_rate', 0):.6g}% a year."
        )
    prices = {"downtime_cost": "An hour of downtime", "failure_cost": "A failure", "trip_cost": "A spurious trip"}
    for key, what in prices.items():
        if settings.get(key):
            said += f" {what} costs {Fact(what, settings[key], 'given', unit).text}."
    return said


def _apportionment(report: Report, found: Sequence[dict[str, Any]]) -> Table:
    keys = ("subsystem", "component", "reliability", "mtbf")
    rows = [[*(row[key] for key in keys), 1e6 * row["failure_rate"]] for row in found]
    columns = [Column("subsystem"), Column("component"), Column("unit reliability", "reliability")]
    columns += [Column("MTBF (h)", "figure"), Column("failure rate (per million h)", "figure")]
    mission = mission_fact(report.data).text
    note = f"What to ask of each supplier: the constant failure rate that gives a unit its reliability over {mission}."
    return Table("Apportionment", columns, rows, note)
