"""A design, which evaluates itself from the problem's data and takes no solver's word."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rrap_pyomo.problem.conditions import Held, requirement_chances
from rrap_pyomo.problem.scoring import subsystem_chances, subsystem_usage
from rrap_pyomo.problem.system import FixedCharge, Part, Row, Rule, Subsystem, System
from rrap_pyomo.reliability.chance import Chances, Floats, Ints, complement, loss_of
from rrap_pyomo.reliability.kinds.kind import Decided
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
    def held(self) -> list[Held]:
        return [Held(*choice.arrays, _ranged_unit(choice.reliability)) for choice in self.choices]

    @cached_property
    def requirement_chances(self) -> list[tuple[float, float]]:
        """(Q, R) under each of the system's requirements."""
        if self.system.has_one_condition:
            return [self._totals[:2]]
        return [_pair(requirement_chances(self.system, each, self.held)) for each in self.system.requirements]

    @cached_property
    def _totals(self) -> tuple[float, float, float]:
        system = self.system
        if not system.has_one_condition:
            met = zip(system.requirements, self.requirement_chances, strict=True)
            q, r = max((chances for each, chances in met if each.overall), key=lambda chances: loss_of(*chances))
        elif system.structure is None:
            loss = math.fsum(loss_of(q, r) for q, r in self.subsystem_chances)
            is_alone = len(self.choices) == 1 and system.measure != "pfd"
            return *(self.subsystem_chances[0] if is_alone else system.chances_at(loss)), loss
        else:
            from rrap_pyomo.problem.structure.evaluation import network_chances

            q, r = _pair(network_chances(system.structure, *np.array(self.subsystem_chances).T[:, None]))
        return q, r, loss_of(q, r)

    @cached_property
    def subsystem_unreliabilities(self) -> list[float]:
        """Of each subsystem, in the system's measure and under its conditions, as if it stood alone."""
        if self.system.has_one_condition:
            return [loss_of(q, r) if self.system.measure == "pfd" else q for q, r in self.subsystem_chances]
        alone = replace(self.system, structure=None)
        return [Design(replace(alone, subsystems=(each,)), [own]).unreliability for each, own in self._filled()]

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
        uses: list[Any] = [charge.amounts for charge in system.fixed_charges if self.pays(charge)]
        if any(resource.failure_cost for resource in system.resources):
            uses.append([resource.failure_cost * self.unreliability for resource in system.resources])
        if any(resource.loss_price for resource in system.resources):
            uses.append([resource.loss_price and resource.loss_price * self.loss for resource in system.resources])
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

    def pays(self, charge: FixedCharge) -> bool:
        return self.units_of(charge.rows) > charge.installed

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
        found.extend(self._missed_targets())
        for rule in self.system.rules:
            if excess := rule.excess(self.rule_value(rule)):
                found.append(Violation("rule", rule.name, excess, f'the rule "{rule.name}" is broken by {excess:.6g}'))
        return tuple(found)

    def _missed_targets(self) -> Iterator[Violation]:
        system = self.system
        for k, target in enumerate(system.requirements):
            if not target.reliability:
                continue
            q, r = self.requirement_chances[k]
            if (self.loss if system.has_one_condition else loss_of(q, r)) > system.most_loss_of(target):
                short, where = q - target.unreliability, target.qualifier
                text = f"{system.measure}{where} is short of the target of {target.reliability!r} by {short:.6g}"
                if system.measure == "pfd":
                    text = f"the PFD is over the target of {target.unreliability!r} by {short:.6g}"
                yield Violation("target", target.name, short, text)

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


def _pair(chances: Iterable[Floats]) -> tuple[float, float]:
    q, r = chances
    return float(q[0]), float(r[0])


def _ranged_unit(reliability: float | None) -> Chances | None:
    """(q, r) of a unit whose reliability was decided."""
    return None if reliability is None else (np.array([complement(reliability)]), np.array([reliability]))


def _chances(subsystem: Subsystem, choice: Configuration) -> tuple[float, float]:
    if choice.reliability is None and subsystem.is_parallel:
        # Thousands of subsystems are scored far faster without numpy.
        product = math.prod(part.unit[0] ** n for part, n in zip(subsystem.parts, choice.counts, strict=True))
        if product < 0.9:
            return product, 1 - product
    return _pair(subsystem_chances(subsystem, *choice.arrays, _ranged_unit(choice.reliability)))


def _misfits(subsystem: Subsystem, choice: Configuration) -> Iterator[Violation]:
    """What a choice breaks within its own subsystem."""
    name, kind = subsystem.name, subsystem.kind
    held: list[tuple[Subsystem | Part, int]] = [(subsystem, sum(choice.counts))]
    held.extend(zip(subsystem.parts, choice.counts, strict=True))
    for holder, units in held:
        too_many = units > holder.most_units
        if too_many or units < holder.min_units:
            side, bound = ("max_units", holder.max_units or 0) if too_many else ("min_units", holder.min_units)
            what = "" if holder is subsystem else f' of "{holder.name}"'
            side = "installed" if isinstance(holder, Part) and units < holder.installed == bound else side
            text = f'subsystem "{name}" has {units} units{what}, but {side} is {bound}'
            yield Violation("units", name, abs(units - bound), text)
    kinds = len(choice.counts) - choice.counts.count(0)
    if kinds > 1 and not (subsystem.can_mix and (not choice.decisions or kind.may_mix(choice.arrays[1])[0])):
        yield Violation("mixing", name, kinds - 1, f'subsystem "{name}" mixes {kinds} parts, but may hold only one')
    if kinds and choice.decisions and not kind.allows(subsystem.units(), *choice.arrays)[0]:
        text = f'subsystem "{name}" cannot run {sum(choice.counts)} units as {", ".join(kind.notes(choice.decisions))}'
        yield Violation("units", name, 1, text)
    span = subsystem.parts[0].reliability_range
    if span and kinds:
        chosen = choice.reliability
        excess = math.inf if chosen is None else max(span[0] - chosen, chosen - span[1])
        if excess > 0:
            text = f'subsystem "{name}" has a unit reliability of {chosen}, outside {span[0]} to {span[1]}'
            yield Violation("range", name, excess, text)
