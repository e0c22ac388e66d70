"""Rudell's sifting (1993), which looks for an order of a diagram's inputs in which it has few nodes.

Each input in turn is moved up and down the diagram by swaps of neighbouring levels, and is left where the diagram was
smallest. That ends in a local optimum. Turning the order upside down and sifting again often finds a far better one.
"""

from collections.abc import Callable

import numpy as np

from rrap_pyomo.reliability.bdd.diagram import MAX_WIDTH, Diagram
from rrap_pyomo.reliability.chance import Ints

_WORTH_SIFTING = 400  # nodes; a smaller diagram is left as it is
_MOST_PASSES = 4
_WORTHWHILE = 0.9  # another pass follows one that leaves less than this share of the nodes
_GROWTH = 0.05  # an input moves on in one direction until the nodes are this share more than the fewest on its way
_MOST_WORK = 50_000_000  # nodes that pass through the swaps of one reversal or sifting: about a second's work
_WORK_OF_A_SWAP = 1_500  # what any swap costs beside its nodes
_BITS = 20  # that hold the number of a node, in a key by which nodes are sorted


def sifted(diagram: Diagram) -> Diagram:
    """The same function in the best order that sifting finds within a fixed amount of work."""
    if sum(diagram.widths) < _WORTH_SIFTING:
        return diagram
    levels = _Levels(diagram, lambda: None)
    levels.sift()
    return levels.diagram()


def reversed_and_sifted(diagram: Diagram, check: Callable[[], None]) -> Diagram | None:
    """The same function, sifted from the opposite order. None if reversing it takes too many nodes or too much work.

    `check` is called now and then, and may raise an exception to stop the work.
    """
    levels = _Levels(diagram, check)
    if not levels.reverse():
        return None
    levels.sift()
    return levels.diagram()


class _Levels:
    """A diagram whose levels can be swapped. A swap replaces the arrays of two levels, and never alters one."""

    def __init__(self, diagram: Diagram, check: Callable[[], None]) -> None:
        self.root, self.check, self.work = diagram.root, check, 0
        self._restore(diagram)

    def diagram(self) -> Diagram:
        return Diagram(tuple(self.order), tuple(self.if_failed), tuple(self.if_working), self.root)

    def _restore(self, diagram: Diagram) -> None:
        self.order = list(diagram.order)
        self.if_failed, self.if_working = list(diagram.if_failed), list(diagram.if_working)

    def reverse(self) -> bool:
        """Turn the order upside down, and say whether that stayed within the limits."""
        count = len(self.order)
        if count**2 / 2 * _WORK_OF_A_SWAP > _MOST_WORK:
            return False
        for last in reversed(range(count)):
            self.check()
            for upper in range(last):
                self._swap(upper)
                if len(self.if_failed[upper + 1]) > MAX_WIDTH or self.work > _MOST_WORK:
                    return False
        self.work = 0
        return True

    def sift(self) -> None:
        """Move every input to its best place, first those under which the diagram widens most, and do so again."""
        for _ in range(_MOST_PASSES):
            widths = self.diagram().widths
            for each in [self.order[level] for level in np.argsort(-np.diff(widths), kind="stable")]:
                if self.work > _MOST_WORK:
                    return
                self.check()
                self._move_to_best_place(self.order.index(each))
            if sum(self.diagram().widths) > _WORTHWHILE * sum(widths):
                return

    def _move_to_best_place(self, level: int) -> None:
        start = best = self.diagram()
        allowance, best_change = _GROWTH * sum(start.widths), 0
        downwards, upwards = range(level, len(self.order) - 1), range(level - 1, -1, -1)
        for swaps in (downwards, upwards):
            self._restore(start)
            change = least_change = 0
            for upper in swaps:
                change += self._swap(upper)
                least_change = min(least_change, change)
                if change > least_change + allowance or len(self.if_failed[upper + 1]) > MAX_WIDTH:
                    break
                if change < best_change:
                    best, best_change = self.diagram(), change
        self._restore(best)

    def _swap(self, upper: int) -> int:
        """Swap the inputs of this level and the next. Returns the change in the number of nodes."""
        lower = upper + 1
        failed, working = self.if_failed[upper], self.if_working[upper]
        then_failed, then_working = self.if_failed[lower], self.if_working[lower]
        # The lower input is now asked first. After each of its answers, an upper node needs a node that asks the other.
        low = np.concatenate([then_failed[failed], then_working[failed]])
        high = np.concatenate([then_failed[working], then_working[working]])
        distinct, numbers = _distinct_pairs(low, high)
        self.if_failed[upper], self.if_working[upper] = numbers[: len(failed)], numbers[len(failed) :]
        self.if_failed[lower], self.if_working[lower] = low[distinct], high[distinct]
        self.order[upper], self.order[lower] = self.order[lower], self.order[upper]
        self.work += len(low) + _WORK_OF_A_SWAP
        return len(distinct) - len(then_failed)


def _distinct_pairs(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """The position of one of each distinct pair of children, and the number that each pair's node gets.

    Pairs of equal children sort first, so FAILED and WORKING keep their numbers. A plain sort of keys that end in the
    position is twice as fast as np.unique.
    """
    keys = ((low ^ high) << 2 * _BITS) | (low << _BITS) | np.arange(len(low))
    keys.sort()
    positions, pairs = keys & ((1 << _BITS) - 1), keys >> _BITS
    is_new = np.ones(len(keys), dtype=bool)
    np.not_equal(pairs[1:], pairs[:-1], out=is_new[1:])
    numbers = np.empty(len(keys), dtype=np.int64)
    numbers[positions] = is_new.cumsum() - 1
    return positions[is_new], numbers
