"""The part of the frontier around a design, which a page shows unasked."""

import math
import time
from dataclasses import replace

from rrap_pyomo.analysis.pareto.driver import Front, find_front
from rrap_pyomo.analysis.resolving import Resolver
from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System

_SECONDS = 4.0
_HEADROOM = 1.25  # times what the design uses: the reader will ask what a little more would buy
_SPAN = 10  # designs that fail this many times as often, or as seldom, are no alternative
_NEIGHBOURS = 4  # on each side, which are shown however far they lie


def main_resource(system: System) -> int:
    """What a frontier is drawn against unless the user says: the minimised resource, or the first with a limit.

    A life-cycle cost already prices the failures, so the purchase cost stands for it.
    """
    if not system.resources:
        raise InputError("The problem has no resource to trade against reliability.", "Add one to the limits table.")
    j = system.minimised_position if system.minimises else next(iter(system.deciding_resources), 0)
    purchase = system.resources[j].purchase
    return j if purchase is None else purchase


def front_around(design: Design) -> Front | None:
    """The frontier near the design, as far as a few seconds allow, or None if it has under two points.

    It goes a little past the limit on the main resource, and keeps the other limits.
    """
    try:
        j = main_resource(design.system)
        reach = _HEADROOM * design.amounts[j]
        system = design.system.with_limits({j: reach}) if 0 < reach < math.inf else design.system
        front = find_front(system, [j], Resolver(Run(time.perf_counter() + _SECONDS)), outline=True)
        front = _through(front, design)
    except InputError:
        return None
    kept = rows_near(front, design.unreliability)
    unproven = frozenset(k - kept.start for k in front.unproven if k in kept)
    return replace(front, designs=front.designs[kept.start : kept.stop], unproven=unproven) if len(kept) > 1 else None


def _through(front: Front, design: Design) -> Front:
    """Add the best design for what this one uses, where a grid has stepped over it. The curve then passes no higher."""
    j, amount = front.traded[0], design.amounts[front.traded[0]]
    affordable = [each for each in front.designs if each.amounts[j] <= amount]
    if not design.feasible or any(each.loss <= design.loss * (1 + 1e-9) for each in affordable):
        return front
    system = front.system.with_limits({j: amount})
    outcome = Resolver(Run(time.perf_counter() + _SECONDS / 4)).solve(system, Design(system, design.choices))
    best = Design(front.system, (outcome.design or design).choices)
    cheaper = [each for each in affordable if each.amounts[j] < best.amounts[j]]
    dearer = [each for each in front.designs if each.amounts[j] > amount and each.loss < best.loss]
    doubtful = {id(front.designs[k]) for k in front.unproven} | (set() if outcome.status == "optimal" else {id(best)})
    designs = [*cheaper, best, *dearer]
    return replace(
        front, designs=designs, unproven=frozenset(k for k, each in enumerate(designs) if id(each) in doubtful)
    )


def rows_near(front: Front, unreliability: float) -> range:
    """The points of a frontier against one resource that are alternatives to a design of this unreliability."""

    def worse_than(level: float) -> int:
        return sum(design.unreliability > level for design in front.designs)

    own = worse_than(unreliability)
    first = min(worse_than(unreliability * _SPAN), own - _NEIGHBOURS)
    last = max(worse_than(unreliability / _SPAN), own + 1 + _NEIGHBOURS)
    return range(max(first, 0), min(last, len(front.designs)))
