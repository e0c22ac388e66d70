"""What a report says about a result: its summary, bill of materials, limits, rules and importance."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.outcome import Answer
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import Resource, Rule, Subsystem, System
from rrap_pyomo.report import importance
from rrap_pyomo.report.digits import finite
from rrap_pyomo.report.tabular import Chart, Column, Kind, Table, cell_text
from rrap_pyomo.tolerances import TOLERANCE

_MOST_CHANGES = 12

Fact = tuple[str, Any, Kind]


def resource_title(resource: Resource) -> str:
    named = not resource.unit or resource.unit in resource.name.partition("(")[2]
    return resource.name if named else f"{resource.name} ({resource.unit})"


def chance_columns(system: System) -> list[Column]:
    return [Column(system.measure, "reliability"), Column(f"un{system.measure}", "unreliability")]


def resource_columns(system: System) -> list[Column]:
    return [Column(resource_title(resource), "amount") for resource in system.resources]


def goal(system: System) -> str:
    target = system.requirement
    if not system.minimises:
        return f"Highest {system.measure} within the limits"
    least = f"Least {system.objective_name}"
    return f"{least} with {system.measure} at least {target.reliability!r}" if target.reliability else least


def verdict(answer: Answer) -> str:
    """One sentence on what is and is not proven."""
    outcome = answer.outcome
    if outcome.status == "optimal":
        return "Proven optimal: no design that meets the requirements is better."
    if outcome.status == "feasible":
        gap = "" if outcome.gap is None else f" The gap to the proven bound is {100 * outcome.gap:.3g}%."
        return f"Meets the requirements, but is not proven optimal.{gap}"
    if outcome.design is not None:
        return "This design breaks the requirements."
    if outcome.status == "infeasible":
        return "Proven infeasible: no design meets the requirements."
    return "Stopped with no design, though one may exist."


def remarks(answer: Answer) -> list[str]:
    """The solver's message, and what the design breaks."""
    message, design = answer.outcome.message, answer.outcome.design
    broken = [str(violation) for violation in design.violations] if design else []
    return [line for line in (message, *(text for text in broken if text not in message)) if line]


def facts(answer: Answer) -> Iterator[Fact]:
    """The headline figures."""
    system, design = answer.system, answer.outcome.design
    if design:
        yield system.measure.capitalize(), design.reliability, "reliability"
        yield f"Un{system.measure}", design.unreliability, "unreliability"
        for resource, amount in zip(system.resources, design.amounts, strict=True):
            yield resource_title(resource), finite(amount), "amount"
        yield "Units", sum(sum(choice.counts) for choice in design.choices), "count"
    bound, unreliability_bound = answer.bounds()
    if bound is not None and answer.outcome.status != "optimal":
        if system.minimises:
            yield f"Least {system.objective_name} not ruled out", bound, "amount"
        else:
            yield f"Least un{system.measure} not ruled out", unreliability_bound, "unreliability"
    if system.mission_time is not None:
        yield "Mission time (h)", system.mission_time, "amount"


def arrangement(subsystem: Subsystem, choice: Configuration) -> str:
    """How the units of a subsystem work together."""
    return subsystem.kind.describe(sum(choice.counts), choice.decisions)


def counted(units: int, part: str) -> str:
    """A part whose name is a number is quoted, or the whole would read as a product."""
    return f'{units} × "{part}"' if part.replace(".", "").isdigit() else f"{units} × {part}"


def _listed(subsystem: Subsystem, counts: Iterable[int]) -> str:
    return " + ".join(counted(n, part.name) for part, n in zip(subsystem.parts, counts, strict=True) if n > 0)


def holdings(subsystem: Subsystem, choice: Configuration) -> str:
    """The units of each part, in a few words."""
    text = _listed(subsystem, choice.counts)
    if text and choice.reliability is not None:
        return f"{text} at {cell_text(choice.reliability, 'reliability')}"
    cells = subsystem.kind.cells(choice.decisions)
    decided = ", ".join(v if isinstance(v, str) else f"{k} {v:g}" for k, v in cells.items() if v != "active")
    return f"{text} ({decided})" if text and decided else text or "none"


def design_columns(system: System) -> list[Column]:
    return [*chance_columns(system), *resource_columns(system)]


def design_cells(system: System, design: Design | None) -> list[Any]:
    """What goes under `design_columns`."""
    if design is None:
        return [None] * (2 + len(system.resources))
    return [design.reliability, design.unreliability, *map(finite, design.amounts)]


def designs_side_by_side(title: str, designs: Mapping[str, Design | None], against: Sequence[Design | None]) -> Table:
    """A column per design, and a row per subsystem. Cells that differ from the design in `against` are marked."""
    subsystems = next((design.system.subsystems for design in designs.values() if design), ())

    def held(design: Design | None) -> list[str | None]:
        if design is None:
            return [None] * len(subsystems)
        return [holdings(*pair) for pair in zip(design.system.subsystems, design.choices, strict=True)]

    columns = [held(design) for design in designs.values()]
    marked = frozenset(
        (i, j + 1)
        for j, (column, other) in enumerate(zip(columns, against, strict=True))
        for i, (mine, theirs) in enumerate(zip(column, held(other), strict=True))
        if mine and theirs and mine != theirs
    )
    rows = [[subsystem.name, *cells] for subsystem, *cells in zip(subsystems, *columns, strict=True)]
    note = "What each subsystem holds. Changes are marked."
    return Table(
        title, [Column("subsystem"), *map(Column, designs)], rows, note, marked=marked, is_detail=len(designs) > 12
    )


def differences(before: Design, after: Design) -> str:
    """What must be done to one design to get the other."""
    filled = zip(after.system.subsystems, before.choices, after.choices, strict=True)
    changes = [f"{each.name}: {text}" for each, old, new in filled if old != new and (text := _change(each, old, new))]
    if len(changes) > _MOST_CHANGES:
        changes[_MOST_CHANGES - 1 :] = [f"and {len(changes) - _MOST_CHANGES + 1:,} more subsystems"]
    return "; ".join(changes) or "none"


def _change(subsystem: Subsystem, old: Configuration, new: Configuration) -> str:
    if old[1:] != new[1:]:
        before, after = holdings(subsystem, old), holdings(subsystem, new)
        return "" if before == after else f"{before} → {after}"
    added = [now - was for was, now in zip(old.counts, new.counts, strict=True)]
    more, fewer = _listed(subsystem, added), _listed(subsystem, (-units for units in added))
    return f"{fewer} → {more}" if more and fewer else f"add {more}" if more else f"drop {fewer}"


def result_tables(answer: Answer) -> list[Table]:
    design = answer.outcome.design
    if design is None:
        return []
    tables = [bill_of_materials(design), resource_use(design), rule_check(design), importance_table(design)]
    return [table for table in tables if table.rows]


def bill_of_materials(design: Design) -> Table:
    system = design.system
    rows: list[list[Any]] = []
    for subsystem, choice in zip(system.subsystems, design.choices, strict=True):
        chosen = None if choice.reliability is None else np.array([choice.reliability])
        for part, units in zip(subsystem.parts, choice.counts, strict=True):
            if units:
                use = map(
                    finite, part_usage(system, subsystem, part, np.array([units]), choice.arrays[1], chosen)[0].tolist()
                )
                reliability = part.reliability if choice.reliability is None else choice.reliability
                rows.append([subsystem.name, part.name, units, arrangement(subsystem, choice), reliability, *use])
    charged = [charge for charge in system.fixed_charges if design.units_of(charge.rows)]
    rows.extend([None, charge.part, None, "fixed charge", None, *charge.amounts] for charge in charged)
    columns = [Column("subsystem"), Column("component"), Column("units", "count"), Column("arrangement")]
    return Table(
        "Bill of materials",
        [*columns, Column(f"unit {system.measure}", "reliability"), *resource_columns(system)],
        rows,
        "The parts to fit. Amounts are for all the units of a row."
        + (" A fixed charge counts once, wherever its part is used." if charged else ""),
        ["Total", None, sum(row[2] or 0 for row in rows), None, None, *map(finite, design.amounts)],
    )


def resource_use(design: Design) -> Table:
    system, broken = design.system, {each.name for each in design.violations if each.kind == "limit"}
    rows: list[list[Any]] = []
    for j, (resource, amount) in enumerate(zip(system.resources, design.amounts, strict=True)):
        title, limit = resource_title(resource), resource.limit
        if math.isinf(limit) or not math.isfinite(amount):
            free = "minimised" if system.minimised == j else "no limit"
            rows.append([title, finite(amount), finite(limit), None, None, free if amount < limit else "broken"])
            continue
        reached = math.isclose(amount, limit, rel_tol=1e-9 if system.is_continuous else TOLERANCE)
        state = "broken" if resource.name in broken else "reached" if reached else "met"
        rows.append([title, amount, limit, 0 if reached else limit - amount, amount / limit if limit else None, state])
    amounts = [Column(title, "amount") for title in ("used", "limit", "left")]
    columns = [Column("resource"), *amounts, Column("share of limit", "share", bar=True), Column("state")]
    return Table("Resource use", columns, rows, "What the design uses, against each limit.", marked=_broken(rows))


def rule_check(design: Design) -> Table:
    rows = []
    for rule in design.system.rules:
        value = design.rule_value(rule)
        broken = any(each.kind == "rule" and each.name == rule.name for each in design.violations)
        reached = any(math.isclose(value, side, rel_tol=TOLERANCE) for side in (rule.lower, rule.upper))
        state = "broken" if broken else "reached" if reached else "met"
        rows.append([rule.name, None if rule.text == rule.name else rule.text, value, _allowed(rule), state])
    columns = [Column("name"), Column("rule"), Column("value", "amount"), Column("allowed"), Column("state")]
    note = "Each rule and stock, with its terms gathered on the left and its constants on the right."
    return Table("Rule check", columns, rows, note, marked=_broken(rows))


def importance_table(design: Design) -> Table:
    system, found = design.system, importance.importance_of(design)
    rows = []
    for i in np.argsort(-found.share, kind="stable").tolist():
        subsystem, (q, r) = system.subsystems[i], design.subsystem_chances[i]
        held = holdings(subsystem, design.choices[i])
        rows.append([subsystem.name, held, r, q, float(found.share[i]), float(found.birnbaum[i])])
    figures = [Column("share of failures", "share", bar=True), Column("Birnbaum importance", "figure")]
    return Table(
        importance.TITLE,
        [Column("subsystem"), Column("holds"), *chance_columns(system), *figures],
        rows,
        "Subsystems by their share of the system's failures. Birnbaum importance is the chance that the system "
        "works if the subsystem works and fails if it fails.",
        chart=Chart("bars", 0, 4),
    )


def _allowed(rule: Rule) -> str:
    lower, upper = (cell_text(side + 0.0, "amount") for side in (rule.lower, rule.upper))
    if rule.lower == -math.inf:
        return f"at most {upper}"
    if rule.upper == math.inf:
        return f"at least {lower}"
    return f"exactly {upper}" if rule.lower == rule.upper else f"{lower} to {upper}"


def _broken(rows: list[list[Any]]) -> frozenset[tuple[int, int]]:
    return frozenset((i, len(row) - 1) for i, row in enumerate(rows) if row[-1] == "broken")
