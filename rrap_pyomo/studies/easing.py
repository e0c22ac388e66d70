"""The search for what easing a limit or a target gains, and for the least easing that gains anything."""

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from rrap_pyomo.analysis.resolving import Resolver, furthest_reached, is_better
from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.features import Feature, features_of, unsupported
from rrap_pyomo.problem.outcome import proof_gap
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import NEGLIGIBLE, WORTHWHILE_GAIN

LEAST_CONTINUOUS_GAIN = 1e-4  # with reliability ranges any rise buys something, so a gain must be worth naming
_MOST_DOUBLINGS = 14  # of a limit: more would allow over MAX_UNITS units
_LEAST_TURNED = 0.01  # a target's tolerance is on 1 - R, so near R = 0 it cannot ask for a small gain
# With these, the objective can be turned into a constraint, and one solve finds the least easing that helps.
_TURNABLE: tuple[Feature, ...] = (
    *("fixed", "ranges", "minimising", "parts", "kinds", "formulas", "network", "rules"),
    *("installed_charges", "conditions", "pfd", "assemblies"),
)


@dataclass(frozen=True)
class Easing:
    """One limit, or the target, at an easier value."""

    name: str
    is_target: bool
    fraction: float | None = None  # None for the smallest change that helps
    value: float | None = None  # the new limit or target; None if no change helps
    change: float | None = None
    design: Design | None = None
    proven: bool = True


@dataclass
class EasingSearch:
    """`best` is the proven optimum of `system`. A design helps if it beats that by a gain worth naming."""

    system: System
    best: Design
    resolver: Resolver

    @property
    def least_gain(self) -> float:
        return LEAST_CONTINUOUS_GAIN if self.system.is_continuous else WORTHWHILE_GAIN

    @property
    def is_turnable(self) -> bool:
        """Whether the problem can be turned round, to minimise the easing under a constraint on the objective."""
        can_ask_for_gain = self.system.minimises or self.best.reliability > _LEAST_TURNED
        return can_ask_for_gain and not unsupported(features_of(self.system), _TURNABLE)

    def easings(self, rises: list[float]) -> Iterator[Easing]:
        """For each limit and then each target: the least easing that helps, and the easing by each fraction."""
        for j, resource in enumerate(self.system.resources):
            if resource.limit < math.inf:
                limits = [(rise, float(f"{resource.limit * (1 + rise):.14g}")) for rise in rises if resource.limit]
                raised = [self.at_limit(j, limit, self.best, rise) for rise, limit in limits]
                yield self.searched(Easing(resource.name, False), partial(self.least_rise, j, raised))
                yield from raised
        for k, target in enumerate(self.system.requirements):
            repeats_the_first = k > 0 and target.overall  # the scenarios of robust share one target
            if target.reliability and not repeats_the_first:
                yield self.searched(Easing(self.target_name(k), True), partial(self.least_drop, k))
                for rise in rises:
                    q = min(1.0, target.unreliability * (1 + rise))
                    r = max(0.0, target.reliability - (q - target.unreliability))
                    yield self.at_target(k, (q, r), self.best, rise)

    def searched(self, nothing: Easing, search: Callable[[], Easing | None]) -> Easing:
        """Search for the least easing, and return `nothing` if none helps. It is proven if all its solves were."""
        before, self.resolver.proven = self.resolver.proven, True
        can_improve = self.best.objective > NEGLIGIBLE
        found = search() if can_improve else None
        proven = self.resolver.proven
        self.resolver.proven &= before
        return replace(found or nothing, proven=proven)

    def helps(self, design: Design | None) -> bool:
        return design is not None and design.objective < self.best.objective * (1 - self.least_gain)

    def solved(self, easing: Easing, system: System, start: Design) -> Easing:
        """The easing with the optimum of the eased system. If that only ties with the best design, the best is kept."""
        outcome = self.resolver.solve(system, start)
        design = outcome.design
        if design and not is_better(design, self.best, proof_gap(system)):
            design = self.best
        return replace(easing, design=design, proven=outcome.status == "optimal")

    def at_limit(self, j: int, limit: float, start: Design, fraction: float | None = None) -> Easing:
        old = self.system.resources[j]
        easing = Easing(old.name, False, fraction, limit, limit - old.limit)
        return self.solved(easing, self.system.with_limits({j: limit}), start)

    def target_name(self, k: int) -> str:
        return f"target {self.system.requirements[k].name}" if k else "target"

    def with_target(self, k: int, q: float, r: float) -> System:
        system, requirements = self.system, list(self.system.requirements)
        if not k:
            return system.minimising(system.minimised, (q, r))
        requirements[k] = replace(requirements[k], unreliability=q, reliability=r)
        return replace(system, requirements=tuple(requirements))

    def at_target(self, k: int, chances: tuple[float, float], start: Design, fraction: float | None = None) -> Easing:
        (q, r), old = chances, self.system.requirements[k].unreliability
        value, change = (q, q - old) if self.system.measure == "pfd" else (r, old - q)
        easing = Easing(self.target_name(k), True, fraction, value, change)
        return self.solved(easing, self.with_target(k, q, r), start)

    def cheaper(self) -> System:
        """The system with a budget on the minimised resource just under what the optimum uses."""
        under = self.resolver.just_under(self.system, self.system.minimised_position, self.best.objective)
        return self.system.with_budget(min(under, self.best.objective * (1 - self.least_gain)))

    def least_rise(self, j: int, raised: list[Easing]) -> Easing | None:
        """The least rise of the limit on resource j that admits a design that helps, or None if no rise does."""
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
        """Double the limit until some design helps. This serves where the limit is all that bounds a part."""
        with contextlib.suppress(InputError):
            for k in range(1, _MOST_DOUBLINGS):
                raised = self.system.with_limits({j: (self.system.resources[j].limit or 1.0) * 2**k})
                if self.helps(design := self.resolver.solve(raised, self.best).design):
                    return design
        return None

    def least_drop(self, k: int) -> Easing | None:
        """The least drop of target k that admits a design that helps, or None if no drop does."""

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
        """Bisect for the design that helps with the least easing.

        `found` is one design that helps. `need` gives the limit or target that a design needs, `eased` gives the system
        at such a value, and `now` is today's value.
        """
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
