"""Bound propagation: the most units of each part in a feasible design, and each subsystem's room in each limit."""

import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.errors import Fault, raise_faults
from rrap_pyomo.presolve.caps import Caps, refuse_many_copies, tree_caps
from rrap_pyomo.problem.expressions.interval import Interval, enclose
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import formula_values, part_usage
from rrap_pyomo.problem.system import HUGE_AMOUNT, MAX_UNITS, Part, Rule, Subsystem, System
from rrap_pyomo.reliability.capacity import units_to_run
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import ROUNDING, TOLERANCE

_RANGE_PIECES = 32  # of a reliability range, over each of which a formula is enclosed
_FEW_UNITS = 64  # up to here, a cap is not worth lowering
_ROWS_AT_ONCE = 100  # a small problem has its formulas checked even with no time left


def unit_caps(system: System, every_design: bool = False, run: Run | None = None) -> Caps:
    """The caps that unit bounds, stock and limits imply. Refuses a part that they leave above MAX_UNITS.

    Units that would only take an unreliability further under NEGLIGIBLE are left out, unless
    rules could need them or `every_design` asks for them. With a `run`, may raise OutOfTime.
    """
    if system.has_assemblies:
        caps = tree_caps(system, lambda leaves: unit_caps(leaves, every_design, run))
        refuse_many_copies(system, caps)
        return caps
    caps = implied_caps(system, every_design, run)
    raise_faults(
        Fault(
            f'The limits allow more than {most:,} units of "{part.name}" in subsystem "{subsystem.name}".'
            if cap < math.inf
            else f'Nothing bounds the units of "{part.name}" in subsystem "{subsystem.name}": it has no cap, '
            "and no limit stops it.",
            "Give the part or the subsystem a max_units, or limit a resource that it uses.",
            part.origin.at("max_units"),
        )
        for subsystem, units in zip(system.subsystems, caps.units, strict=True)
        if max(units) > (most := min(MAX_UNITS, subsystem.kind.most_units))
        for part, cap in zip(subsystem.parts, units, strict=True)
        if cap > most
    )
    return caps


def implied_caps(system: System, every_design: bool = False, run: Run | None = None) -> Caps:
    """As `unit_caps`, but a cap may be above MAX_UNITS, or inf."""
    if system.has_assemblies:
        return tree_caps(system, lambda leaves: implied_caps(leaves, every_design, run))
    subsystems = system.subsystems
    parts = [part for subsystem in subsystems for part in subsystem.parts]
    sizes = [len(subsystem.parts) for subsystem in subsystems]
    starts, owner = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
    amounts = np.array([part.amounts for part in parts], dtype=float)
    installed = np.array([part.min_units for part in parts], dtype=float)
    caps = _given_caps(system, parts, owner, starts)

    lacking = np.array([subsystem.min_units for subsystem in subsystems]) - np.add.reduceat(installed, starts[:-1])
    base = np.add.reduceat(installed[:, None] * amounts, starts[:-1])
    least = base + np.maximum(lacking, 0)[:, None] * np.minimum.reduceat(amounts, starts[:-1])
    ceilings = np.array([resource.ceiling for resource in system.resources]) * (1 + ROUNDING)

    def room() -> Floats:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(ceilings - (least.sum(axis=0) - least), nan=-1.0, posinf=np.inf, neginf=-1.0)

    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        affordable = np.where(amounts > 0, np.floor((room() - base)[owner] / amounts), np.inf)
    caps = np.maximum(np.minimum(caps, installed + affordable.min(axis=1, initial=np.inf)), 0)
    rising = np.ones(len(parts), dtype=bool)
    if system.has_formulas:
        if system.minimises:  # where a minimised formula overflows, it is too dear rather than undefined
            ceilings[system.minimised_position] = min(ceilings[system.minimised_position], HUGE_AMOUNT)
        tables: list[Floats] = []
        for i, part, cap in zip(owner.tolist(), parts, caps, strict=True):
            if run and len(tables) > _ROWS_AT_ONCE:
                run.check()
            tables.append(_least_by_units(system, subsystems[i], part, cap, ceilings))
        for i, subsystem in enumerate(subsystems):
            least[i] = np.maximum(least[i], _least_with_formulas(subsystem, tables[starts[i] : starts[i + 1]]))
        rooms = room()
        for row, table in enumerate(tables):
            fitting = int(np.flatnonzero(~(table > rooms[owner[row]]).any(axis=1)).max(initial=0))
            caps[row] = caps[row] if fitting > MAX_UNITS else fitting
            rising[row] = (table[1 : fitting + 1] >= table[:fitting]).all()
        raise_faults(_formula_faults(system, tables, caps))
    if not every_design and all(map(_only_forbids, system.rules)):
        # Only perfect units reach a target of 1, though enough others would seem to, by underflow.
        perfection = system.requirement.unreliability == 0
        for row in np.flatnonzero(rising & (caps > (0 if perfection else _FEW_UNITS)) & (caps < np.inf)).tolist():
            subsystem, part = subsystems[owner[row]], parts[row]
            useful = _saturation(system, subsystem, part, perfection)
            caps[row] = min(caps[row], max(useful, subsystem.min_units, part.min_units))
    whole = [int(cap) if cap < math.inf else cap for cap in caps.tolist()]
    units = [tuple(whole[a:b]) for a, b in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True)]
    return Caps(units, least, room())


def _only_forbids(rule: Rule) -> bool:
    """Whether taking units away, short of the last, can never break the rule."""
    counted = [term.coefficient for term in rule.terms if term.kind == "units"]
    return all(
        (weight <= 0 or rule.lower == -math.inf) and (weight >= 0 or rule.upper == math.inf) for weight in counted
    )


def _given_caps(system: System, parts: list[Part], owner: np.ndarray, starts: np.ndarray) -> Floats:
    """Caps from max_units, and from rules such as stock whose terms all count one way."""
    # A cap of one more than the kind takes is later refused.
    totals = np.array([min(each.most_units, each.kind.most_units + 1) for each in system.subsystems], float)
    caps = np.minimum([part.most_units for part in parts], totals[owner])
    for rule in system.rules:
        for sign, side in ((1, rule.upper), (-1, -rule.lower)):
            opposed = [term for term in rule.terms if sign * term.coefficient < 0]
            if side == math.inf or any(term.kind == "units" for term in opposed):
                continue
            most = side - sum(sign * term.coefficient for term in opposed)
            for term in rule.terms:
                if term.kind == "units" and sign * term.coefficient > 0:
                    rows = [starts[i] + p for i, p in term.rows]
                    units = np.floor(most / (sign * term.coefficient) * (1 + TOLERANCE) + TOLERANCE)
                    caps[rows] = np.minimum(caps[rows], units)
    return caps


def _least_by_units(system: System, subsystem: Subsystem, part: Part, cap: float, ceilings: Floats) -> Floats:
    """[units, resource]: the least that a row uses, at every count that could fit.

    A formula need not rise with n, so every count is looked at.
    """
    units = np.arange(int(min(cap, MAX_UNITS + 1)) + 1)
    if part.reliability_range is None:
        table = part_usage(system, subsystem, part, units)
    else:
        table = _least_over_range(system, subsystem, part, units, 1)
    table = table[: max(2, 1 + int(np.flatnonzero(~(table > ceilings).any(axis=1)).max(initial=0)))]
    if part.reliability_range is not None and len(table) <= _FEW_UNITS:
        return _least_over_range(system, subsystem, part, units[: len(table)], _RANGE_PIECES)
    return table


def _least_over_range(system: System, subsystem: Subsystem, part: Part, units: np.ndarray, pieces: int) -> Floats:
    assert part.reliability_range is not None
    ends = np.linspace(*part.reliability_range, pieces + 1)[:, None]
    table = np.outer(units, part.amounts).astype(float)
    rows, decided = np.arange(len(units)), np.zeros((len(units), 0))
    if subsystem.kind.decisions and system.use_follows_decisions:
        rows, decided, _ = subsystem.kind.ways_of_row(part.unit, units)
    for j, resource in enumerate(system.resources):
        if formula := resource.formula:
            r = Interval(ends[:-1], ends[1:])
            low = enclose(formula.tree, formula_values(system, subsystem, part, formula, units[rows], decided, r)).low
            lowest = np.full(len(units), np.inf)
            np.minimum.at(lowest, rows, np.broadcast_to(low, (pieces, len(rows))).min(axis=0))
            table[1:, j] = np.maximum(lowest[1:], 0.0) * (1 - TOLERANCE)
    return table


def _least_with_formulas(subsystem: Subsystem, tables: list[Floats]) -> Floats:
    """Installed parts use at least their least. With none, some part holds its share of `min_units`."""

    def from_units(table: Floats, units: int) -> Floats:
        return np.nan_to_num(table[units:], nan=0.0, posinf=np.inf).min(axis=0, initial=np.inf).clip(0)

    pairs = zip(subsystem.parts, tables, strict=True)
    installed = [from_units(table, part.min_units) for part, table in pairs if part.min_units]
    share = math.ceil(subsystem.min_units / len(tables)) if subsystem.can_mix else subsystem.min_units
    least = np.maximum(np.sum(installed, axis=0), np.min([from_units(table, share) for table in tables], axis=0))
    return np.where(np.isfinite(least), least, 0.0)


def _formula_faults(system: System, tables: list[Floats], caps: Floats) -> list[Fault]:
    """A formula is checked only at counts that its row can hold, and at the least of them in any case."""
    faults, rows = [], [(subsystem, part) for subsystem in system.subsystems for part in subsystem.parts]
    for (subsystem, part), table, cap in zip(rows, tables, caps, strict=True):
        fewest = max(part.min_units, 1 if subsystem.can_mix else subsystem.min_units, 1)
        reachable = table[: int(min(max(cap, fewest), MAX_UNITS)) + 1].copy()
        reachable[:fewest] = 0.0
        if subsystem.kind.restricts:  # some counts have no way to run
            ways = subsystem.kind.ways_of_row(part.unit, np.arange(len(reachable))).rows
            reachable[np.setdiff1d(np.arange(len(reachable)), ways)] = 0.0
        for j, resource in enumerate(system.resources):
            broken = np.flatnonzero(~((reachable[:, j] >= 0) & np.isfinite(reachable[:, j])))
            if resource.formula and len(broken):
                units, value = broken[0], reachable[broken[0], j]
                found = f"is {value:g}" if np.isfinite(value) else "is undefined"
                faults.append(
                    Fault(
                        f'The formula for {resource.name} {found} at n = {units} for "{part.name}" '
                        f"({part.origin.at() or 'a components row'}), but use must be a number, 0 or more.",
                        "Correct the formula or that row"
                        + (f", or set max_units under {units}." if units > fewest else "."),
                        resource.origin.at("formula"),
                    )
                )
    return faults


def _saturation(system: System, subsystem: Subsystem, part: Part, perfection: bool) -> float:
    """The units of a part after which more gain nothing, under any condition."""
    if subsystem.kind.restricts and system.use_follows_decisions:
        return math.inf
    if part.reliability_range and not part.reliability and not perfection:  # its range holds units that can work
        return math.inf
    most = 0.0
    for condition in system.conditions:
        kind, unit = subsystem.kind, part.under(condition)
        if condition.demand:
            needed = units_to_run(kind.required, unit.capacity, np.array(condition.demand.levels[-1]))
            kind = replace(kind, required=int(needed))
        most = max(most, kind.saturation(unit.with_hazard(0.0) if perfection else unit))
    return most
