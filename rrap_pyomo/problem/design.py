"""A design, which evaluates itself from the problem's data and takes no solver's word."""

import html
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rrap_pyomo.errors import Fault, raise_faults
from rrap_pyomo.problem.conditions import Held, requirement_chances
from rrap_pyomo.problem.configuration import Configuration, Placed
from rrap_pyomo.problem.scoring import subsystem_chances, subsystem_usage
from rrap_pyomo.problem.system import FixedCharge, Row, Rule, Subsystem, System
from rrap_pyomo.problem.violations import Violation, misfits
from rrap_pyomo.reliability.chance import Chances, Floats, complement, loss_of
from rrap_pyomo.tolerances import TOLERANCE

if TYPE_CHECKING:
    import pandas as pd

_PUBLIC = (
    "feasible",
    "loss",
    "reliability",
    "to_frame",
    "to_rows",
    "to_vector",
    "unreliability",
    "usage",
    "violations",
)


class Design:
    """Which parts go where, and what follows from that.

    A design comes from `Result.design`, `design_of` or `Box.decode`. To score one of your own, use `evaluate`.

    Attributes
    ----------
    reliability : float
        In the problem's measure, so it is the availability where that is the measure.
    unreliability : float
        1 - reliability, to full relative precision.
    loss : float
        -ln R, or the PFD of a safety function.
    usage : dict of str to float
        The amount of each resource that the design uses.
    feasible : bool
        Whether it meets every limit, target, rule and bound on units.
    violations : tuple
        What it breaks. Each prints as a sentence.

    Examples
    --------
    >>> problem = rrap.from_tables(
    ...     components=[
    ...         {"subsystem": "pump", "reliability": 0.9, "cost": 2},
    ...         {"subsystem": "valve", "reliability": 0.8, "cost": 1},
    ...     ],
    ...     limits=[{"resource": "cost", "limit": 7}],
    ... )
    >>> design = rrap.solve(problem).design
    >>> design.to_vector()
    [2, 3]
    >>> round(design.reliability, 5), design.usage
    (0.98208, {'cost': 7.0})
    """

    def __init__(self, system: System, choices: Iterable[Configuration]) -> None:
        self.system = system
        self.choices = tuple(choices)  # one for each subsystem that has no parent

    def __dir__(self) -> list[str]:
        """Tab completion offers the public members. The others serve the solvers."""
        return list(_PUBLIC)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self.to_rows() == other.to_rows()

    def __hash__(self) -> int:
        return hash(tuple(row["units"] for row in self.to_rows()))

    def __repr__(self) -> str:
        units = sum(each.units * each.copies_above for each in self.tree if not each.subsystem.members)
        return (
            f"<Design: {units} units in {len(self.system.leaves)} subsystems, unreliability {self.unreliability:.6g}>"
        )

    def _repr_html_(self) -> str:
        """The design table with a line of figures, which is what a notebook shows."""
        measure = self.system.measure
        figures = [f"PFD {self.unreliability:.6g}" if measure == "pfd" else f"{measure} {self.reliability:.12g}"]
        figures += [f"{name} {amount:,.10g}" for name, amount in self.usage.items()]
        lines = [f"Design with {', '.join(figures)}.", *(f"Infeasible: {each}." for each in self.violations)]
        table: str = self.to_frame().to_html(index=False, na_rep="", max_rows=60, float_format="{:.12g}".format)
        return "".join(f'<p class="tex2jax_ignore">{html.escape(line)}</p>' for line in lines) + table

    def _filled(self) -> Iterator[tuple[Subsystem, Configuration]]:
        return zip(self.system.subsystems, self.choices, strict=True)

    @property
    def tree(self) -> list[Placed]:
        """The subsystems at every level with what they hold, each assembly before its members."""
        return [placed for subsystem, choice in self._filled() for placed in Placed(subsystem, choice).walk()]

    def alone(self, placed: Placed) -> "Design":
        """One subsystem of the tree as a design of its own, under the same conditions and with no other use."""
        system = self.system.without_failure_costs()
        return Design(
            replace(system, subsystems=(placed.subsystem,), structure=None, rules=(), fixed_charges=()), [placed.choice]
        )

    @cached_property
    def subsystem_chances(self) -> list[tuple[float, float]]:
        """(Q, R) of each subsystem."""
        return [_chances(subsystem, choice) for subsystem, choice in self._filled()]

    @cached_property
    def held(self) -> list[Held]:
        """The choices as batches of one, for the functions that score many designs at once."""
        return [Held(*choice.arrays, _ranged_unit(choice.reliability)) for choice in self.choices]

    @cached_property
    def requirement_chances(self) -> list[tuple[float, float]]:
        """(Q, R) under each of the system's requirements."""
        if self.system.has_one_condition:
            return [self._totals[:2]]
        return [_pair(requirement_chances(self.system, each, self.held)) for each in self.system.requirements]

    @cached_property
    def _totals(self) -> tuple[float, float, float]:
        """The system's Q, R and loss."""
        system = self.system
        if not system.has_one_condition:
            met = zip(system.requirements, self.requirement_chances, strict=True)
            q, r = max((chances for each, chances in met if each.overall), key=lambda chances: loss_of(*chances))
        elif system.structure is None:
            loss = math.fsum(loss_of(q, r) for q, r in self.subsystem_chances)
            is_alone = len(self.choices) == 1 and system.measure != "pfd"
            q, r = self.subsystem_chances[0] if is_alone else system.chances_at(loss)
            return q, r, loss
        else:
            from rrap_pyomo.problem.structure.evaluation import network_chances

            q, r = _pair(network_chances(system.structure, *np.array(self.subsystem_chances).T[:, None]))
        return q, r, loss_of(q, r)

    @cached_property
    def subsystem_unreliabilities(self) -> list[float]:
        """The unreliability of each subsystem as if it stood alone, in the system's measure and conditions."""
        if self.system.has_one_condition:
            return [loss_of(q, r) if self.system.measure == "pfd" else q for q, r in self.subsystem_chances]
        return [self.alone(Placed(subsystem, choice)).unreliability for subsystem, choice in self._filled()]

    @property
    def unreliability(self) -> float:
        """1 - reliability, to full relative precision."""
        return self._totals[0]

    @property
    def reliability(self) -> float:
        """The system's reliability, or its availability where that is the measure."""
        return self._totals[1]

    @property
    def loss(self) -> float:
        """-ln R, or the PFD of a safety function."""
        return self._totals[2]

    @cached_property
    def amounts(self) -> tuple[float, ...]:
        """The use of each resource, by position."""
        system = self.system
        uses: list[Any] = [charge.amounts for charge in system.fixed_charges if self.pays(charge)]
        if any(resource.failure_cost for resource in system.resources):
            uses.append([resource.failure_cost * self.unreliability for resource in system.resources])
        if any(resource.loss_price for resource in system.resources):
            uses.append([each.loss_price * self.loss if each.loss_price else 0.0 for each in system.resources])
        for subsystem, choice in self._filled():
            if system.has_formulas or subsystem.members:
                uses.append(subsystem_usage(system, subsystem, *choice.arrays, choice.reliability)[0])
            else:  # thousands of subsystems are summed far faster without numpy
                held = zip(subsystem.parts, choice.counts, strict=True)
                uses.extend([n * amount for amount in part.amounts] for part, n in held if n)
        return tuple(_total([use[j] for use in uses]) for j in range(len(system.resources)))

    @property
    def usage(self) -> dict[str, float]:
        """The use of each resource, by name."""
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
        """Whether the design buys a unit of the charge's part."""
        return self.units_of(charge.rows) > charge.installed

    def rule_value(self, rule: Rule) -> float:
        """The sum of the rule's terms."""
        totals = ((term, self.units_of(term.rows)) for term in rule.terms)
        return math.fsum(term.coefficient * (units if term.kind == "units" else units > 0) for term, units in totals)

    def breaks(self, rule: Rule) -> bool:
        return rule.excess(self.rule_value(rule)) > 0

    @property
    def feasible(self) -> bool:
        """Whether the design breaks nothing."""
        return not self.violations

    @cached_property
    def violations(self) -> tuple[Violation, ...]:
        """Every bound on units, limit, target and rule that the design breaks."""
        of_subsystems = [violation for placed in self.tree for violation in misfits(placed)]
        return (*of_subsystems, *self._passed_limits(), *self._missed_targets(), *self._broken_rules())

    def check_models_hold(self) -> None:
        """Raise an InputError if the design lies where the model of some subsystem gives no trustworthy figure."""
        if self.system.measure != "pfd":
            return
        fix = "Offer only shorter test intervals or better devices, or check lambda_du and its unit."
        raise_faults(
            Fault(f'In subsystem "{subsystem.name}", {cause}.', fix, subsystem.origin.at("test_interval"))
            for subsystem, choice in self._filled()
            if (cause := subsystem.kind.outside_model(subsystem.units(), *choice.arrays))
        )

    def _passed_limits(self) -> Iterator[Violation]:
        for resource, amount in zip(self.system.resources, self.amounts, strict=True):
            if not (amount >= 0 and math.isfinite(amount)):
                yield Violation("limit", resource.name, math.inf, f"{resource.name} is undefined ({amount})")
            elif amount > resource.ceiling:
                over = amount - resource.limit
                text = f"{resource.name} is {amount:.13g}, over its limit of {resource.limit:.13g} by {over:.6g}"
                yield Violation("limit", resource.name, over, text)

    def _broken_rules(self) -> Iterator[Violation]:
        for rule in self.system.rules:
            if excess := rule.excess(self.rule_value(rule)):
                yield Violation("rule", rule.name, excess, f'the rule "{rule.name}" is broken by {excess:.6g}')

    def _missed_targets(self) -> Iterator[Violation]:
        system = self.system
        for k, target in enumerate(system.requirements):
            if not target.reliability:
                continue
            q, r = self.requirement_chances[k]
            if (self.loss if system.has_one_condition else loss_of(q, r)) > system.most_loss_of(target):
                short, where = q - target.unreliability, target.qualifier
                text = f"{system.measure}{where} is short of the target of {target.reliability!r} by {short:.6g}"
                if target.sil:
                    text = f"the PFD is {q:.6g}, and SIL {target.sil} needs less than {target.unreliability!r}"
                elif system.measure == "pfd":
                    text = f"the PFD is over the target of {target.unreliability!r} by {short:.6g}"
                yield Violation("target", target.name, short, text)

    def to_rows(self) -> list[dict[str, Any]]:
        """The design table as a list of dicts, with a row for each part in use.

        An assembly has a row too, with its copies as `units` and no `component`. Its members' rows follow it, and are
        for one copy.
        """
        rows: list[dict[str, Any]] = []
        for placed in self.tree:
            subsystem, choice = placed.subsystem, placed.choice
            if subsystem.members:
                if placed.units:
                    rows.append({"subsystem": subsystem.name, "units": placed.units})
                continue
            for part, units in zip(subsystem.parts, choice.counts, strict=True):
                if not units:
                    continue
                row: dict[str, Any] = {"subsystem": subsystem.name, "component": part.name, "units": units}
                if choice.reliability is not None:
                    row["reliability"] = choice.reliability
                rows.append(row | subsystem.kind.cells(choice.decisions))
        return rows

    def to_vector(self) -> list[int]:
        """The counts as papers print them: the units of each components row, subsystem by subsystem, 0 if unused.

        The copies of an assembly stand before the counts of its members. `evaluate` and `start` take this vector.
        """
        return [count for subsystem, choice in self._filled() for count in _counts_of(Placed(subsystem, choice))]

    def to_frame(self) -> "pd.DataFrame":
        """The design table as a DataFrame."""
        import pandas as pd

        rows = self.to_rows()
        ranged = ["reliability"] if any("reliability" in row for row in rows) else []
        columns = dict.fromkeys(["subsystem", "component", "units", *ranged, *(name for row in rows for name in row)])
        return pd.DataFrame(rows, columns=list(columns))


def best_of(*designs: Design | None) -> Design | None:
    """The best feasible design among these, and the earliest of equals."""
    best = None
    for design in designs:
        if design is not None and design.beats(best):
            best = design
    return best


def _counts_of(placed: Placed) -> list[int]:
    if not placed.subsystem.members:
        return list(placed.choice.counts)
    return [placed.units, *(count for member in placed.members for count in _counts_of(member))]


def _total(amounts: list[float]) -> float:
    """The exact sum, or inf where it overflows."""
    try:
        return math.fsum(amounts)
    except (OverflowError, ValueError):
        return math.inf


def _pair(chances: Iterable[Floats]) -> tuple[float, float]:
    """(Q, R) of a batch of one, as plain numbers."""
    q, r = chances
    return float(q[0]), float(r[0])


def _ranged_unit(reliability: float | None) -> Chances | None:
    """(q, r) of a unit whose reliability was decided."""
    return None if reliability is None else (np.array([complement(reliability)]), np.array([reliability]))


def _chances(subsystem: Subsystem, choice: Configuration) -> tuple[float, float]:
    if choice.reliability is None and subsystem.is_parallel:
        # Thousands of subsystems are scored far faster without numpy.
        product = math.prod(part.unit[0] ** n for part, n in zip(subsystem.parts, choice.counts, strict=True))
        if product < 0.9:  # otherwise 1 - Q would lose digits
            return product, 1 - product
    return _pair(subsystem_chances(subsystem, *choice.arrays, _ranged_unit(choice.reliability)))
