"""Branch and price (Barnhart, Johnson, Nemhauser, Savelsbergh and Vance, 1998) for series systems with rules.

The search takes the node of least bound, and spends a fixed share of its work on the heuristic. It reads the clock only
to stop, so a longer time limit carries the same search further.
"""

import heapq
import itertools
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.rules.branching import WHOLE, Branching
from rrap_pyomo.exact.rules.core_heuristic import CoreHeuristic
from rrap_pyomo.exact.rules.first_design import MANY_SUBSYSTEMS, find_first_design
from rrap_pyomo.exact.rules.nodes import NodeRelaxation, RuleNode
from rrap_pyomo.exact.rules.options import RuleOptions
from rrap_pyomo.presolve.knapsack import amount_step
from rrap_pyomo.problem.incumbent import DesignIncumbent
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import SEARCH_TIE

_HEURISTIC_SHARE = 0.25  # of the work
_LEEWAY = 0.4  # links that are broken by less slow the linear programme more than they raise its bound
_MOST_BYTES = 300_000_000  # of waiting nodes. Those beyond keep only their branches, and are solved again
_MOST_UNSETTLED = 20


def branch_and_price(system: System, run: Run) -> Outcome:
    """The least objective, though not the most reliable of equally cheap designs. Raises MenuTooLarge.

    It may end early without a proof, where designs lie closer together than the linear programme can tell apart.
    """
    run.took("branch and price")
    search = _BranchAndPrice(system, run)
    with run.until_stopped():
        search.explore()
    return search.incumbent.outcome()


class _BranchAndPrice:
    def __init__(self, system: System, run: Run) -> None:
        self.system, self.run = system, run
        step = 0.0 if system.minimised is None else amount_step(system, system.minimised)
        self.incumbent = DesignIncumbent(run, SEARCH_TIE, step)
        self.waiting: list[tuple[float, int, RuleNode]] = []  # a heap by bound, and among equals the newest first
        self.order, self.bytes = itertools.count(), 0
        self.unsettled: list[float] = []  # the bounds of nodes that could be neither closed nor split

    @property
    def cutoff(self) -> float:
        """A node with this bound is closed."""
        if self.incumbent.has_design and self.run.gap >= 1:  # any design will do
            return 0.0
        return self.incumbent.wanted

    def explore(self) -> None:
        self.relaxation = relaxation = NodeRelaxation(self.system, self.run)
        branching, heuristic = Branching(relaxation), CoreHeuristic(relaxation, self.run)
        root = relaxation.root()
        if len(self.system.subsystems) >= MANY_SUBSYSTEMS:
            find_first_design(relaxation, root, self.incumbent)
            if self.incumbent.bound >= self.cutoff:
                return
        node = self._next([relaxation.solved(root, self.cutoff)])
        while node and len(self.unsettled) < _MOST_UNSETTLED:
            share = _HEURISTIC_SHARE if self.incumbent.has_design else 2 * _HEURISTIC_SHARE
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
        """File these solved nodes, update the bound, and return the node to work on next, if any is left.

        That is the one of least bound, but while there is no design it is the better of these children.
        """
        for child in children:
            if child.mixture:
                self._offer(child.mixture.options[child.mixture.shares > 1 - WHOLE])
        children = [child for child in children if child.bound < self.cutoff]
        self.unsettled += [child.bound for child in children if child.mixture is None]
        children = sorted((child for child in children if child.mixture), key=lambda child: child.bound)
        node = children.pop(0) if children and not self.incumbent.has_design else None
        for child in children:
            self._file(child)
        if node is None and self.waiting and self.waiting[0][0] < self.cutoff:
            node = heapq.heappop(self.waiting)[2]
            self.bytes -= node.bytes
        open_bounds = [self.cutoff, *self.unsettled]
        if node:
            open_bounds.append(node.bound)
        if self.waiting:
            open_bounds.append(self.waiting[0][0])
        self.incumbent.rule_out(min(open_bounds))
        return node

    def _file(self, node: RuleNode) -> None:
        if self.bytes > _MOST_BYTES and self.waiting and node.bound > self.waiting[0][0]:
            node = replace(node, options=node.options[np.arange(0)], is_listed=False, mixture=None)
        self.bytes += node.bytes
        heapq.heappush(self.waiting, (node.bound, -next(self.order), node))

    def _offer(self, chosen: RuleOptions | None) -> None:
        """Offer these options as a design, if there is one for every subsystem."""
        if chosen is not None and len(chosen) == len(self.system.subsystems):
            self.incumbent.offer_design(self.relaxation.pricing.design(chosen))
