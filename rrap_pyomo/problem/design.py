"""A design, which evaluates itself from the problem's data and takes no solver's word."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rrap_pyomo.problem.scoring import subsystem_chances, subsystem_usage
from rrap_pyomo.problem.system import Part, Row, Rule, Subsystem, System
from rrap_pyomo.reliability.chance import Floats, Ints, chance_of, complement, loss_of
from rrap_pyomo.reliability.redundancy.kind import Decided
from rrap_pyomo.tolerances import TOLERANCE

if TYPE_CHECKING:
    import pandas as pd


class Configuration(NamedTuple):
    """What one subsystem holds."""

    counts: tuple[int, ...]  # per part
    decisions: Decided = ()  # those of the subsystem's kind
    reliability: float | None = None  # of one unit, where that is a decision variable

    @property
    def arrays(self) -> tuple[Ints, Floats]:
        """The counts and the decisions, as a batch of one."""
        return np.array([self.counts]), np.array([self.decisions], dtype=float)


@dataclass(frozen=True)
class Violation:
    """One thing that a design breaks. `kind` is limit, target, units, mixing, range or rule."""

    kind: str
    name: str
    excess: float
    message: str

    def __str__(self) -> str:
        return self.message


class Design:
    """Which parts go where. Its public members are in docs/api.md; the others serve the solvers."""

    def __init__(self, system: System, choices: Iterable[Configuration]) -> None:
        self.system = system
        self.choices = tuple(choices)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self.to_rows() == other.to_rows()

    def __hash__(self) -> int:
        return hash(tuple(row["units"] for row in self.to_rows()))

    def __repr__(self) -> str:
        units = sum(sum(choice.counts) for choice in self.choices)
        return f"<Design: {units} units in {len(self.choices)} subsystems, unreliability {self.unreliability:.6g}>"

    def _filled(self) -> Iterator[tuple[Subsystem, Configuration]]:
        return zip(self.system.subsystems, self.choices, strict=True)

    @cached_property
    def subsystem_chances(self) -> list[tuple[float, float]]:
        """(Q, R) of each subsystem."""
        return [_chances(subsystem, choice) for subsystem, choice in self._filled()]

    @cached_property
    def _totals(self) -> tuple[float, float, float]:
        if self.system.structure is None:
            loss = math.fsum(loss_of(q, r) for q, r in self.subsystem_chances)
            q, r = self.subsystem_chances[0] if len(self.choices) == 1 else chance_of(loss)
            return q, r, loss
        from rrap_pyomo.problem.structure.evaluation import network_chances

        chances = np.array(self.subsystem_chances)
        failing, working = network_chances(self.system.structure, chances[None, :, 0], chances[None, :, 1])
        q, r = float(failing[0]), float(working[0])
        return q, r, loss_of(q, r)

    @property
    def unreliability(self) -> float:
        return self._totals[0]

    @property
    def reliability(self) -> float:
        return self._totals[1]

    @property
    def loss(self) -> float:
        """-ln R."""
        return self._totals[2]

    @cached_property
    def amounts(self) -> tuple[float, ...]:
        """The use of each resource, by position."""
        system = self.system
        uses: list[Any] = [charge.amounts for charge in system.fixed_charges if self.units_of(charge.rows)]
        if system.has_formulas:
            for subsystem, choice in self._filled():
                uses.append(subsystem_usage(system, subsystem, *choice.arrays, choice.reliability)[0])
        else:
            for subsystem, choice in self._filled():
                held = zip(subsystem.parts, choice.counts, strict=True)
                uses.extend([n * amount for amount in part.amounts] for part, n in held if n)
        return tuple(_total([use[j] for use in uses]) for j in range(len(system.resources)))

    @property
    def usage(self) -> dict[str, float]:
        return {resource.name: amount for resource, amount in zip(self.system.resources, self.amounts, strict=True)}

    @property
    def objective(self) -> float:
        """What solvers minimise: -ln R, or the amount of the minimised resource."""
        return self.loss if self.system.minimised is None else self.amounts[self.system.minimised]

    def beats(self, other: "Design | None") -> bool:
        """Whether this design is feasible and better. Of two equally cheap ones, the more reliable wins."""
        if not self.feasible or other is None:
            return self.feasible
        if math.isclose(self.objective, other.objective, rel_tol=TOLERANCE):
            return self.loss < other.loss
        return self.objective < other.objective

    def units_of(self, rows: Iterable[Row]) -> int:
        return sum(self.choices[i].counts[p] for i, p in rows)

    def rule_value(self, rule: Rule) -> float:
        totals = ((term, self.units_of(term.rows)) for term in rule.terms)
        return math.fsum(term.coefficient * (units if term.kind == "units" else units > 0) for term, units in totals)

    def breaks(self, rule: Rule) -> bool:
        return rule.excess(self.rule_value(rule)) > 0

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        found = [violation for subsystem, choice in self._filled() for violation in _misfits(subsystem, choice)]
        for resource, amount in zip(self.system.resources, self.amounts, strict=True):
            if not (amount >= 0 and math.isfinite(amount)):
                found.append(Violation("limit", resource.name, math.inf, f"{resource.name} is undefined ({amount})"))
            elif amount > resource.ceiling:
                over = amount - resource.limit
                text = f"{resource.name} is {amount:.13g}, over its limit of {resource.limit:.13g} by {over:.6g}"
                found.append(Violation("limit", resource.name, over, text))
        target = self.system.requirement
        if target.reliability and self.loss > self.system.most_loss:
            short = self.unreliability - target.unreliability
            text = f"{self.system.measure} is short of the target of {target.reliability!r} by {short:.6g}"
            found.append(Violation("target", "target", short, text))
        for rule in self.system.rules:
            if excess := rule.excess(self.rule_value(rule)):
                found.append(Violation("rule", rule.name, excess, f'the rule "{rule.name}" is broken by {excess:.6g}'))
        return tuple(found)

    def to_rows(self) -> list[dict[str, Any]]:
        """The rows of the design table: one per part in use."""
        rows = []
        for subsystem, choice in self._filled():
            for part, units in zip(subsystem.parts, choice.counts, strict=True):
                if not units:
                    continue
                row: dict[str, Any] = {"subsystem": subsystem.name, "component": part.name, "units": units}
                if choice.reliability is not None:
                    row["reliability"] = choice.reliability
                rows.append(row | subsystem.kind.cells(choice.decisions))
        return rows

    def to_frame(self) -> "pd.DataFrame":
        """The design table as a DataFrame."""
        import pandas as pd

        rows = self.to_rows()
        ranged = ["reliability"] * any("reliability" in row for row in rows)
        columns = dict.fromkeys(["subsystem", "component", "units", *ranged, *(name for row in rows for name in row)])
        return pd.DataFrame(rows, columns=list(columns))


def best_of(*designs: Design | None) -> Design | None:
    """The best feasible design among these, and the earliest of equals."""
    best = None
    for design in designs:
        if design is not None and design.beats(best):
            best = design
    return best


def _total(amounts: list[float]) -> float:
    try:
        return math.fsum(amounts)
    except (OverflowError, ValueError):
        return math.inf


def _chances(subsystem: Subsystem, choice: Configuration) -> tuple[float, float]:
    unit = None
    if choice.reliability is not None:
        unit = np.array([complement(choice.reliability)]), np.array([choice.reliability])
    elif subsystem.is_parallel:
        # Thousands of subsystems are scored far faster without numpy.
        product = math.prod(part.unit[0] ** n for part, n in zip(subsystem.parts, choice.counts, strict=True))
        if product < 0.9:
            return product, 1 - product
    q, r = subsystem_chances(subsystem, *choice.arrays, unit)
    return float(q[0]), float(r[0])


def _misfits(subsystem: Subsystem, choice: Configuration) -> Iterator[Violation]:
    """What a choice breaks within its own subsystem."""
    name, kind = subsystem.name, subsystem.kind
    held: list[tuple[Subsystem | Part, int]] = [(subsystem, sum(choice.counts))]
    held.extend(zip(subsystem.parts, choice.counts, strict=True))
    for holder, units in held:
        too_many = holder.max_units is not None and units > holder.max_units
        if too_many or units < holder.min_units:
            side, bound = ("max_units", holder.max_units or 0) if too_many else ("min_units", holder.min_units)
            what = "" if holder is subsystem else f' of "{holder.name}"'
            text = f'subsystem "{name}" has {units} units{what}, but {side} is {bound}'
            yield Violation("units", name, abs(units - bound), text)
    kinds = len(choice.counts) - choice.counts.count(0)
    if kinds > 1 and not (subsystem.can_mix and (not choice.decisions or kind.may_mix(choice.arrays[1])[0])):
        yield Violation("mixing", name, kinds - 1, f'subsystem "{name}" mixes {kinds} parts, but may hold only one')
    if choice.decisions and not kind.allows(subsystem.units(), *choice.arrays)[0]:
        text = f'subsystem "{name}" cannot run as {kind.describe(sum(choice.counts), choice.decisions)}'
        yield Violation("units", name, 1, text)
    span = subsystem.parts[0].reliability_range
    if span and kinds:
        chosen = choice.reliability
        excess = math.inf if chosen is None else max(span[0] - chosen, chosen - span[1])
        if excess > 0:
            text = f'subsystem "{name}" has a unit reliability of {chosen}, outside {span[0]} to {span[1]}'
            yield Violation("range", name, excess, text)
