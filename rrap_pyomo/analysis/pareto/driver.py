"""The Pareto front of reliability against some resources, by the method that suits the problem."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from rrap_pyomo.analysis.pareto.epsilon_constraint import MOST_SOLVES, Walk
from rrap_pyomo.analysis.pareto.nemhauser_ullmann import FrontTooLarge
from rrap_pyomo.analysis.pareto.one_pass import can_pass, efficient, front_in_one_pass
from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.errors import InputError
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.unit_bounds import implied_caps
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import OutOfTime
from rrap_pyomo.problem.system import MAX_UNITS, System

_GRID_POINTS = {1: 12, 2: 5}  # on each resource, by how many there are
_REACH = 2  # times the least amount that meets the target


@dataclass(frozen=True)
class Front:
    system: System  # without its target
    traded: Sequence[int]
    designs: Sequence[Design]  # by rising use
    complete: bool  # every point is there, or every point of the grid, and each is proven
    unproven: frozenset[int] = frozenset()  # positions in `designs`
    grid: Sequence[Sequence[float]] = ()  # the limits solved at, per traded resource
    remarks: list[str] = field(default_factory=list)


def find_front(
    system: System, traded: Sequence[int], resolver: Resolver, grid: int | None = None, outline: bool = False
) -> Front:
    """The designs that are undominated in reliability and in the `traded` resources.

    With `grid`, or with reliability ranges, it has only the best design at each of that many limits on each
    resource. With `outline`, such a grid also takes the place of a whole frontier that would need a solve for
    each point.
    """
    default_grid = _GRID_POINTS.get(len(traded), 3)
    if grid is not None and not 2 <= grid <= MOST_SOLVES ** (1 / len(traded)):
        most = int(MOST_SOLVES ** (1 / len(traded)))
        raise InputError(f"The grid has {grid} points on each resource.", f"Ask for 2 to {most:,}.")
    system, remarks = _open_ended(system, resolver)
    run = resolver.run
    if grid is None and resolver.customize is None and can_pass(system, traded):
        # A pass that is cut short has nothing to show, so some time is kept for single points.
        with contextlib.suppress(FrontTooLarge, MenuTooLarge, OutOfTime, MemoryError):
            designs = front_in_one_pass(system, traded, run.aside(run.remaining() * (0.4 if outline else 0.75)))
            return Front(system, traded, designs, True, remarks=remarks)
    walk = Walk(system, traded, resolver)
    on_grid = grid is not None or system.is_continuous or outline
    # The grid comes first even where every point is wanted: a walk that is cut short then still spans the range.
    axes = walk.over_grid(grid or default_grid)
    finished = on_grid or walk.over_all()
    found = sorted(
        ((outcome.status != "optimal", outcome.design) for outcome in walk.solved.values() if outcome.design),
        key=lambda pair: pair[0],
    )
    amounts = np.array([[design.amounts[j] for j in traded] for _, design in found]).reshape(-1, len(traded))
    kept = [found[k] for k in efficient(np.array([design.loss for _, design in found]), amounts).tolist()]
    if not finished and not run.expired():
        remarks.append(f"The search stops after {MOST_SOLVES:,} solves. A grid needs fewer.")
    unproven = frozenset(k for k, (in_doubt, _) in enumerate(kept) if in_doubt)
    designs = [design for _, design in kept]
    return Front(system, traded, designs, finished and resolver.proven, unproven, axes if on_grid else (), remarks)


def _open_ended(system: System, resolver: Resolver) -> tuple[System, list[str]]:
    """The system without its target, and with a limit on the minimised resource if only that bounded the parts."""
    j, free = system.minimised, system.maximising()
    if j is None:
        return system, []
    remarks = ["The target is set aside."] if system.requirement.reliability else []
    if max(map(max, implied_caps(free).units)) <= MAX_UNITS:
        return free, remarks
    name, cheapest = system.resources[j].name, resolver.solve(system).design
    if cheapest is None:
        raise InputError(
            f"The frontier has no end: nothing bounds the units, and no design was found to suggest a range of {name}.",
            f"Give {name} a limit.",
        )
    limit = min(_REACH * cheapest.objective, system.resources[j].limit)
    remarks.append(f"Nothing bounds {name}, so the frontier ends at {limit:,.10g}, twice the optimum.")
    return free.with_limits({j: limit}), remarks
