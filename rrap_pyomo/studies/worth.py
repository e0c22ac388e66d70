"""The worth of each limit and target: what easing it gains, and the least easing that gains anything."""

import contextlib
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from numbers import Real
from typing import Any

from rrap_pyomo.analysis.resolving import Customize, Resolver, furthest_reached, is_better
from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem, data_of
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.features import Feature, features_of, unsupported
from rrap_pyomo.problem.outcome import proof_gap
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content import design_words as contents
from rrap_pyomo.report.content.digits import reliability_text
from rrap_pyomo.report.content.tabular import Chart, Column, Table
from rrap_pyomo.result import Result
from rrap_pyomo.studies.study import Study, design_data, optimum_for, run_study, study_message
from rrap_pyomo.tolerances import NEGLIGIBLE, WORTHWHILE_GAIN

RISES = (0.01, 0.05, 0.1)
_LEAST_CONTINUOUS_GAIN = 1e-4  # with reliability ranges any rise buys something, so a gain must be worth naming
_MOST_DOUBLINGS = 14  # of a limit: more would allow over MAX_UNITS units
_LEAST_TURNED = 0.01  # a target's tolerance is on 1 - R, so near R = 0 it cannot ask for a small gain
# With these, the objective can be turned into a constraint, and one solve finds the least easing that helps.
_TURNABLE: tuple[Feature, ...] = (
    *("fixed", "ranges", "minimising", "parts", "kinds", "formulas", "network", "rules"),
    *("installed_charges", "conditions", "pfd"),
)


@dataclass(frozen=True)
class _Easing:
    """One limit, or the target, at an easier value."""

    name: str
    is_target: bool
    fraction: float | None = None  # None for the smallest change that helps
    value: float | None = None  # the new limit or target; None if no change helps
    change: float | None = None
    design: Design | None = None
    proven: bool = True


def limit_worth(
    result: Result | Problem,
    rises: Sequence[float] = RISES,
    *,
    customize: Customize | None = None,
    time_limit: float | None = None,
) -> Study:
    """Solve again with each limit raised by these fractions, and by the least that gives a better design.

    A target is eased likewise, by raising the unreliability that it allows.
    """
    return run_study(partial(worth_study, rises=rises), result, customize, time_limit)


def worth_study(problem: Problem, held: Design | None, resolver: Resolver, rises: Sequence[float] = RISES) -> Study:
    system = data_of(problem).system
    rises = list(rises) if isinstance(rises, Iterable) else [rises]
    if not all(isinstance(rise, Real) and 0 < rise < math.inf for rise in rises):
        raise InputError(f"The rises are {rises!r}.", "Give fractions above 0: 0.05 raises each limit by 5%.")
    best, remark = optimum_for("The worth of limits", problem, held, resolver)
    easings = list(_Worth(system, best, resolver).easings(sorted(map(float, rises)))) if best else []
    gain = f"{system.objective_name} saved" if system.minimises else f"{contents.failure_name(system)} removed"
    said = f"One limit is eased at a time, and the problem solved again. The gain is the share of {gain}."
    if best and not easings:
        said = "The problem has no limit to ease."
    if system.is_continuous:
        said += f" A change counts as helping from a gain of {_LEAST_CONTINUOUS_GAIN:.2%}."
    message = study_message(resolver, remark, said)
    designs = [easing.design for easing in easings if easing.design]
    tables = partial(_tables, system, best, easings, message)
    return Study(problem, designs, resolver.proven, message, tables, partial(_data, best, easings))


@dataclass
class _Worth:
    system: System
    best: Design
    resolver: Resolver

    @property
    def least_gain(self) -> float:
        return _LEAST_CONTINUOUS_GAIN if self.system.is_continuous else WORTHWHILE_GAIN

    @property
    def is_turnable(self) -> bool:
        is_fine = self.system.minimises or self.best.reliability > _LEAST_TURNED
        return is_fine and not unsupported(features_of(self.system), _TURNABLE)

    def easings(self, rises: list[float]) -> Iterator[_Easing]:
        for j, resource in enumerate(self.system.resources):
            if resource.limit < math.inf:
                limits = [(rise, float(f"{resource.limit * (1 + rise):.14g}")) for rise in rises if resource.limit]
                raised = [self.at_limit(j, limit, self.best, rise) for rise, limit in limits]
                yield self.settled(_Easing(resource.name, False), partial(self.least_rise, j, raised))
                yield from raised
        for k, target in enumerate(self.system.requirements):
            if target.reliability and not (k and target.overall):  # the scenarios of robust share one target
                yield self.settled(_Easing(self.target_name(k), True), partial(self.least_drop, k))
                for rise in rises:
                    q = min(1.0, target.unreliability * (1 + rise))
                    r = max(0.0, target.reliability - (q - target.unreliability))
                    yield self.at_target(k, (q, r), self.best, rise)

    def settled(self, nothing: _Easing, search: Callable[[], _Easing | None]) -> _Easing:
        """What the search finds, which is proven if all of its own solves were."""
        before, self.resolver.proven = self.resolver.proven, True
        found = (search() if self.best.objective > NEGLIGIBLE else None) or nothing
        proven = self.resolver.proven
        self.resolver.proven &= before
        return replace(found, proven=proven)

    def helps(self, design: Design | None) -> bool:
        return design is not None and design.objective < self.best.objective * (1 - self.least_gain)

    def solved(self, easing: _Easing, system: System, start: Design) -> _Easing:
        """A design that only ties with the best is no change."""
        outcome = self.resolver.solve(system, start)
        design = outcome.design
        if design and not is_better(design, self.best, proof_gap(system)):
            design = self.best
        return replace(easing, design=design, proven=outcome.status == "optimal")

    def at_limit(self, j: int, limit: float, start: Design, fraction: float | None = None) -> _Easing:
        old = self.system.resources[j]
        easing = _Easing(old.name, False, fraction, limit, limit - old.limit)
        return self.solved(easing, self.system.with_limits({j: limit}), start)

    def target_name(self, k: int) -> str:
        return f"target {self.system.requirements[k].name}" if k else "target"

    def with_target(self, k: int, q: float, r: float) -> System:
        system, requirements = self.system, list(self.system.requirements)
        if not k:
            return system.minimising(system.minimised, (q, r))
        requirements[k] = replace(requirements[k], unreliability=q, reliability=r)
        return replace(system, requirements=tuple(requirements))

    def at_target(self, k: int, chances: tuple[float, float], start: Design, fraction: float | None = None) -> _Easing:
        (q, r), old = chances, self.system.requirements[k].unreliability
        value, change = (q, q - old) if self.system.measure == "pfd" else (r, old - q)
        easing = _Easing(self.target_name(k), True, fraction, value, change)
        return self.solved(easing, self.with_target(k, q, r), start)

    def cheaper(self) -> System:
        """The system with the optimum's amount of the minimised resource shut out."""
        under = self.resolver.just_under(self.system, self.system.minimised_position, self.best.objective)
        return self.system.with_budget(min(under, self.best.objective * (1 - self.least_gain)))

    def least_rise(self, j: int, raised: list[_Easing]) -> _Easing | None:
        """The least of resource j that any better design uses."""
        system = self.system
        if system.minimised == j or (not system.minimises and _never_works(system)):
            return None
        found = next((each.design for each in raised if self.helps(each.design)), None)
        if found is None:
            # With the limit lifted, one plain solve shows whether any rise helps, unless a part is then unbounded.
            with contextlib.suppress(InputError):
                found = self.resolver.solve(system.with_limits({j: math.inf}), self.best).design
                if not self.helps(found):
                    return None
        if self.is_turnable:
            wanted = system.chances_at(self.best.loss * (1 - self.least_gain))
            turned = self.cheaper().minimising(j) if system.minimises else system.minimising(j, wanted)
            found = self.resolver.solve(turned.with_limits({j: found.amounts[j] if found else math.inf}), found).design
        elif found := found or self.by_doubling(j):
            found = self.bisected(
                found, lambda each: each.amounts[j], lambda x: system.with_limits({j: x}), system.resources[j].limit
            )
        else:
            self.resolver.proven = False
        return self.at_limit(j, found.amounts[j], found) if found else None

    def by_doubling(self, j: int) -> Design | None:
        """Some design that helps, where the limit cannot be lifted since it is all that bounds a part."""
        with contextlib.suppress(InputError):
            for k in range(1, _MOST_DOUBLINGS):
                raised = self.system.with_limits({j: (self.system.resources[j].limit or 1.0) * 2**k})
                if self.helps(design := self.resolver.solve(raised, self.best).design):
                    return design
        return None

    def least_drop(self, k: int) -> _Easing | None:
        """The highest target that a better design meets."""

        def chances(design: Design) -> tuple[float, float]:
            return design.requirement_chances[k] if k else (design.unreliability, design.reliability)

        if self.is_turnable and not k:
            found = self.resolver.solve(self.cheaper().maximising()).design
        elif (found := self.resolver.solve(self.with_target(k, 1.0, 0.0), self.best).design) and self.helps(found):
            now = self.system.requirements[k].unreliability
            found = self.bisected(found, lambda each: chances(each)[0], lambda q: self.with_target(k, q, 1 - q), now)
        else:
            return None
        return self.at_target(k, chances(found), found) if found else None

    def bisected(
        self, found: Design, need: Callable[[Design], float], eased: Callable[[float], System], now: float
    ) -> Design:
        """Of the designs that help, such as `found`, the one that needs the least easing from `now`."""
        helping = [found]

        def attempt(value: float) -> float | None:
            design = self.resolver.solve(eased(value), self.best).design
            if design is None or not self.helps(design):
                return None
            helping.append(design)
            return need(design)

        furthest_reached(attempt, need(found), now, self.least_gain)
        return helping[-1]


def _never_works(system: System) -> bool:
    """Whether a subsystem in series has only units that are sure to fail, so that no number of them helps."""
    is_plain = not {"network", "conditions", "ranges", "pfd"}.intersection(features_of(system))
    return is_plain and any(all(unit.hazard == math.inf for unit in each.units()) for each in system.subsystems)


def _gain(best: Design | None, design: Design | None) -> float | None:
    if best is None or design is None:
        return None
    before, after = ((each.objective if best.system.minimises else each.unreliability) for each in (best, design))
    return 1 - after / before if before else 0.0


def _data(best: Design | None, easings: list[_Easing]) -> dict[str, Any]:
    return {
        "optimum": design_data(best),
        "limits": [
            {"limit": each.name, "rise": each.fraction, "value": each.value, "change": each.change}
            | {"gain": _gain(best, each.design), "proven": each.proven, **design_data(each.design)}
            for each in easings
        ],
    }


def _label(easing: _Easing) -> str:
    if easing.fraction is not None:
        return f"{easing.name}{': failures' * easing.is_target} +{100 * easing.fraction:g}%"
    if easing.change is None:
        return f"{easing.name}: " + ("no change helps" if easing.proven else "least change not found")
    return f"{easing.name} {easing.change:+,.7g}, the least that helps"


def _tables(system: System, best: Design | None, easings: list[_Easing], message: str) -> list[Table]:
    rows = []
    for each in easings:
        change = contents.differences(best, each.design) if best and each.design else None
        doubt = "" if each.proven else " (not proven)"
        cells = contents.design_cells(system, each.design)
        value: float | str | None = each.value
        if each.is_target and each.value:
            value = f"{each.value:.6g}" if system.measure == "pfd" else reliability_text(each.value, 1 - each.value)
        rows.append([_label(each) + doubt, value, _gain(best, each.design), *cells, change])
    first = [Column("easing"), Column("new value", "amount"), Column("gain", "share", bar=True)]
    columns = [*first, *contents.design_columns(system), Column("change in the design")]
    return [Table("Worth of limits", columns, rows, message, chart=Chart("bars", 0, 2))]
