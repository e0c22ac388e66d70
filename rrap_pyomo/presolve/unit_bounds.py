"""Bound propagation: the most units of each part in a feasible design, and each subsystem's room in each limit."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rrap_pyomo.errors import Fault, raise_faults
from rrap_pyomo.presolve.caps import Caps, refuse_many_copies, room_within, tree_caps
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
        _too_many_units(subsystem, part, cap, most)
        for subsystem, units in zip(system.subsystems, caps.units, strict=True)
        if max(units) > (most := min(MAX_UNITS, subsystem.kind.most_units))
        for part, cap in zip(subsystem.parts, units, strict=True)
        if cap > most
    )
    return caps


def _too_many_units(subsystem: Subsystem, part: Part, cap: float, most: float) -> Fault:
    units = f'units of "{part.name}" in subsystem "{subsystem.name}"'
    if cap < math.inf:
        cause = f"The limits allow more than {most:,} {units}."
    else:
        cause = f"Nothing bounds the {units}: it has no cap, and no limit stops it."
    fix = "Give the part or the subsystem a max_units, or limit a resource that it uses."
    return Fault(cause, fix, part.origin.at("max_units"))


def implied_caps(system: System, every_design: bool = False, run: Run | None = None) -> Caps:
    """As `unit_caps`, but nothing is refused: a cap may be above MAX_UNITS, or inf."""
    if system.has_assemblies:
        return tree_caps(system, lambda leaves: implied_caps(leaves, every_design, run))
    bounds = _UnitBounds(system)
    bounds.apply_rules()
    bounds.apply_amounts()
    if system.has_formulas:
        bounds.apply_formulas(run)
    if not every_design and all(map(_only_forbids, system.rules)):
        bounds.drop_useless_units()
    return bounds.as_caps()


class _UnitBounds:
    """A cap for each components row, which each step can only lower, and the least use of each subsystem."""

    def __init__(self, system: System) -> None:
        self.system, self.subsystems = system, system.subsystems
        self.parts = [part for subsystem in self.subsystems for part in subsystem.parts]
        sizes = [len(subsystem.parts) for subsystem in self.subsystems]
        self.starts = np.cumsum([0, *sizes])  # the first row of each subsystem
        self.owner = np.repeat(np.arange(len(sizes)), sizes)  # the subsystem of each row
        # A cap of one more than the kind can compute is refused later, unless a step lowers it.
        totals = np.array([min(each.most_units, each.kind.most_units + 1) for each in self.subsystems], float)
        self.caps = np.minimum([part.most_units for part in self.parts], totals[self.owner])
        self.ceilings = np.array([resource.ceiling for resource in system.resources]) * (1 + ROUNDING)
        self.least = np.zeros((len(sizes), len(system.resources)))
        self.use_rises = np.ones(len(self.parts), dtype=bool)  # whether more units of a row never use less

    def room(self) -> Floats:
        """[subsystem, resource]: the limit, less the least that all other subsystems use."""
        return room_within(self.ceilings, self.least)

    def apply_rules(self) -> None:
        """A rule caps the units in its terms if no other units can make up for them, as with a part's stock."""
        for rule in self.system.rules:
            for sign, side in ((1, rule.upper), (-1, -rule.lower)):
                opposed = [term for term in rule.terms if sign * term.coefficient < 0]
                if side == math.inf or any(term.kind == "units" for term in opposed):
                    continue
                most = side - sum(sign * term.coefficient for term in opposed)
                for term in rule.terms:
                    if term.kind == "units" and sign * term.coefficient > 0:
                        rows = [self.starts[i] + p for i, p in term.rows]
                        units = np.floor(most / (sign * term.coefficient) * (1 + TOLERANCE) + TOLERANCE)
                        self.caps[rows] = np.minimum(self.caps[rows], units)

    def apply_amounts(self) -> None:
        """A subsystem uses at least its rows' min_units, filled up with its cheapest part. The room caps the rest."""
        amounts, firsts = np.array([part.amounts for part in self.parts], dtype=float), self.starts[:-1]
        kept = np.array([part.min_units for part in self.parts], dtype=float)
        lacking = np.array([each.min_units for each in self.subsystems]) - np.add.reduceat(kept, firsts)
        use_of_kept = np.add.reduceat(kept[:, None] * amounts, firsts)
        self.least = use_of_kept + np.maximum(lacking, 0)[:, None] * np.minimum.reduceat(amounts, firsts)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            affordable = np.where(amounts > 0, np.floor((self.room() - use_of_kept)[self.owner] / amounts), np.inf)
        self.caps = np.maximum(np.minimum(self.caps, kept + affordable.min(axis=1, initial=np.inf)), 0)

    def apply_formulas(self, run: Run | None) -> None:
        """The same from a table of each row's use at every count. Raises the faults of a formula that is undefined."""
        system, owners = self.system, self.owner.tolist()
        if system.minimises:  # where a minimised formula overflows, it is too dear rather than undefined
            self.ceilings[system.minimised_position] = min(self.ceilings[system.minimised_position], HUGE_AMOUNT)
        tables: list[Floats] = []
        for i, part, cap in zip(owners, self.parts, self.caps, strict=True):
            if run and len(tables) > _ROWS_AT_ONCE:
                run.check()
            tables.append(_least_by_units(system, self.subsystems[i], part, cap, self.ceilings))
        for i, subsystem in enumerate(self.subsystems):
            own_tables = tables[self.starts[i] : self.starts[i + 1]]
            self.least[i] = np.maximum(self.least[i], _least_with_formulas(subsystem, own_tables))
        rooms = self.room()
        for row, table in enumerate(tables):
            fitting = int(np.flatnonzero(~(table > rooms[owners[row]]).any(axis=1)).max(initial=0))
            if fitting <= MAX_UNITS:
                self.caps[row] = fitting
            self.use_rises[row] = (table[1 : fitting + 1] >= table[:fitting]).all()
        raise_faults(_formula_faults(system, tables, self.caps))

    def drop_useless_units(self) -> None:
        """Lower each large cap to the units after which more would gain nothing."""
        # Only perfect units reach a target of 1, though enough others would seem to, by underflow.
        needs_perfection = self.system.requirement.unreliability == 0
        is_large = (self.caps > (0 if needs_perfection else _FEW_UNITS)) & (self.caps < np.inf)
        for row in np.flatnonzero(self.use_rises & is_large).tolist():
            subsystem, part = self.subsystems[self.owner[row]], self.parts[row]
            useful = _saturation(self.system, subsystem, part, needs_perfection)
            self.caps[row] = min(self.caps[row], max(useful, subsystem.min_units, part.min_units))

    def as_caps(self) -> Caps:
        whole = [int(cap) if cap < math.inf else cap for cap in self.caps.tolist()]
        return Caps([tuple(whole[a:b]) for a, b in pairwise(self.starts.tolist())], self.least, self.room())


def _only_forbids(rule: Rule) -> bool:
    """Whether taking units away, short of the last, can never break the rule."""
    counted = [term.coefficient for term in rule.terms if term.kind == "units"]
    return all(
        (weight <= 0 or rule.lower == -math.inf) and (weight >= 0 or rule.upper == math.inf) for weight in counted
    )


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
    """[units, resource]: a lower bound on what a row with a range uses, by interval arithmetic on so many pieces of
    it.
    """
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
    """The least that a subsystem uses of each resource, from the table of each of its rows.

    Rows with a min_units use at least that much together. Also, some row must hold its share of the subsystem's
    own min_units.
    """

    def from_units(table: Floats, units: int) -> Floats:
        return np.nan_to_num(table[units:], nan=0.0, posinf=np.inf).min(axis=0, initial=np.inf).clip(0)

    pairs = zip(subsystem.parts, tables, strict=True)
    installed = [from_units(table, part.min_units) for part, table in pairs if part.min_units]
    share = math.ceil(subsystem.min_units / len(tables)) if subsystem.can_mix else subsystem.min_units
    least = np.maximum(np.sum(installed, axis=0), np.min([from_units(table, share) for table in tables], axis=0))
    return np.where(np.isfinite(least), least, 0.0)


def _formula_faults(system: System, tables: list[Floats], caps: Floats) -> list[Fault]:
    """A fault for each formula that is negative or undefined at a count that a row can hold, or at its least count."""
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
