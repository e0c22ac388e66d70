"""Branch and price (Barnhart, Johnson, Nemhauser, Savelsbergh and Vance, 1998) for series systems with rules.

The search takes the node of least bound, and spends a fixed share of its work on the heuristic. It reads the clock only
to stop, so a longer time limit carries the same search further.
"""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.rules.branching import WHOLE, Branching
from rrap_pyomo.exact.rules.core_heuristic import CoreHeuristic
from rrap_pyomo.exact.rules.nodes import NodeRelaxation, RuleNode
from rrap_pyomo.exact.rules.options import RuleOptions
from rrap_pyomo.presolve.knapsack import amount_step
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import GRID_ROUNDING, NEGLIGIBLE, PROOF_GAP

_HEURISTIC_SHARE = 0.25  # of the work
_LEEWAY = 0.4  # links that are broken by less slow the linear programme more than they raise its bound
_MOST_BYTES = 300_000_000  # of waiting nodes. Those beyond keep only their branches, and are solved again
_MOST_UNSETTLED = 20


def branch_and_price(system: System, run: Run) -> Outcome:
    """The least objective, though not the most reliable of equally cheap designs. Raises MenuTooLarge.

    It may end early without a proof, where designs lie closer together than the linear programme can tell apart.
    """
    search = _BranchAndPrice(system, run)
    with run.until_stopped():
        search.explore()
    return Outcome(search.best, search.bound)


class _BranchAndPrice:
    def __init__(self, system: System, run: Run) -> None:
        self.system, self.run, self.best = system, run, run.start
        self.step = 0.0 if system.minimised is None else amount_step(system, system.minimised)
        self.waiting: list[tuple[float, int, RuleNode]] = []
        self.order, self.bytes = itertools.count(), 0
        self.proven = 0.0  # the highest bound so far, which a cutoff at a wanted gap could otherwise lower
        self.in_hand = 0.0  # the bound of the node that is being worked on
        self.unsettled: list[float] = []  # the bounds of nodes that could be neither closed nor split

    @property
    def _proof(self) -> float:
        """A bound that proves the best design optimal."""
        if self.best is None:
            return math.inf
        objective = self.best.objective
        return min(objective * (1 - PROOF_GAP / 2), objective - max(0.999 * self.step, NEGLIGIBLE / 2))

    @property
    def cutoff(self) -> float:
        """A node with this bound is closed."""
        if self.best is None or self.run.gap >= 1:
            return 0.0 if self.best else math.inf
        return min(self._proof, self.best.objective * (1 - 0.999 * self.run.gap))

    @property
    def bound(self) -> float:
        open_bounds = self.in_hand, *self.unsettled, *(entry[0] for entry in self.waiting[:1])
        least = max(self.proven, min(self.cutoff, *open_bounds))
        if least >= self._proof:
            return self.best.objective if self.best else math.inf
        return max(least, self.step * math.ceil(least / self.step * (1 - GRID_ROUNDING))) if self.step else least

    def explore(self) -> None:
        self.relaxation = relaxation = NodeRelaxation(self.system, self.run)
        branching, heuristic = Branching(relaxation), CoreHeuristic(relaxation, self.run)
        node = self._next([relaxation.solved(relaxation.root(), self.cutoff)])
        while node and len(self.unsettled) < _MOST_UNSETTLED:
            share = _HEURISTIC_SHARE * (1 if self.best else 2)
            if node.mixture and heuristic.work <= share * relaxation.work:
                self._offer(heuristic.design(node, self.cutoff))
            if node.bound >= self.cutoff:
                children = []
            elif node.mixture is None or relaxation.master.leeway > _LEEWAY:
                relaxation.master.leeway = _LEEWAY  # most links wait until now, since they delay the first design
                children = [relaxation.solved(node, self.cutoff)]
            elif not (children := branching.children(node, self.cutoff)):
                self.unsettled.append(node.bound)
            node = self._next(children)

    def _next(self, children: list[RuleNode]) -> RuleNode | None:
        """File these nodes, and take the one of least bound, or the better child while there is no design."""
        for child in children:
            if child.mixture:
                self._offer(child.mixture.options[child.mixture.shares > 1 - WHOLE])
        children = [child for child in children if child.bound < self.cutoff]
        self.unsettled += [child.bound for child in children if child.mixture is None]
        children = sorted((child for child in children if child.mixture), key=lambda child: child.bound)
        node = children.pop(0) if children and self.best is None else None
        for child in children:
            if self.bytes > _MOST_BYTES and self.waiting and child.bound > self.waiting[0][0]:
                child = replace(child, options=child.options[np.arange(0)], is_listed=False, mixture=None)
            self.bytes += child.bytes
            heapq.heappush(self.waiting, (child.bound, -next(self.order), child))
        if node is None and self.waiting and self.waiting[0][0] < self.cutoff:
            node = heapq.heappop(self.waiting)[2]
            self.bytes -= node.bytes
        self.in_hand = node.bound if node else math.inf
        self.proven = self.bound
        self.run.report(bound=self.proven if self.proven < math.inf else None)
        return node

    def _offer(self, chosen: RuleOptions | None) -> None:
        if chosen is not None and len(chosen) == len(self.system.subsystems):
            design = self.relaxation.pricing.design(chosen)
            if design.beats(self.best):
                self.best = design
                self.run.report(design.objective)
