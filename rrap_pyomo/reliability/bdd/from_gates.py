"""The binary decision diagram of gates whose inputs may repeat, by Bryant's apply algorithm."""

import sys

import numpy as np

from rrap_pyomo.reliability.bdd.diagram import (
    FAILED,
    MAX_NODES,
    MAX_STEPS,
    MAX_WIDTH,
    WORKING,
    Diagram,
    DiagramTooLarge,
    reduced,
)


class GateCompiler:
    """Builds ordered diagrams that share their nodes. A node is an int, and inputs are asked in rising order."""

    def __init__(self) -> None:
        self._nodes = [(sys.maxsize, FAILED, FAILED), (sys.maxsize, WORKING, WORKING)]  # input, if failed, if working
        self._known: dict[tuple[int, int, int], int] = {}
        self._joins: tuple[dict[tuple[int, int], int], ...] = ({}, {})

    def input(self, position: int) -> int:
        return self.node(position, FAILED, WORKING)

    def at_least(self, required: int, nodes: list[int]) -> int:
        nodes = sorted(nodes, key=self._nodes.__getitem__)
        if required in (1, len(nodes)):
            decisive = WORKING if required == 1 else FAILED
            while len(nodes) > 1:  # in pairs, which keeps the diagrams on the way small
                pairs = zip(nodes[::2], nodes[1::2], strict=False)
                nodes = [self._join(decisive, a, b) for a, b in pairs] + nodes[len(nodes) // 2 * 2 :]
            return nodes[0]
        enough = [WORKING] + [FAILED] * required  # [k]: at least k of the nodes so far work
        for done, node in enumerate(reversed(nodes), start=1):
            for k in range(min(required, done), max(0, required - (len(nodes) - done) - 1), -1):
                enough[k] = self._join(WORKING, enough[k], self._join(FAILED, node, enough[k - 1]))
        return enough[required]

    def levelled(self, root: int, inputs: int) -> Diagram:
        asked, low, high = np.array(self._nodes).T
        nodes = np.unique([FAILED, WORKING, root])
        if_failed, if_working, total = [], [], 0
        for position in range(inputs):
            children = np.where(asked[nodes] == position, [low[nodes], high[nodes]], nodes)
            nodes, heads = np.unique(children.ravel(), return_inverse=True)
            if_failed.append(heads[: children.shape[1]])
            if_working.append(heads[children.shape[1] :])
            total += len(nodes)
            if len(nodes) > MAX_WIDTH or total > MAX_NODES:
                raise DiagramTooLarge
        return reduced(range(inputs), if_failed, if_working, min(root, 2))

    def node(self, position: int, low: int, high: int) -> int:
        """Asks about an input that comes before all those of `low` and `high`."""
        if low == high:
            return low
        key = position, low, high
        node = self._known.setdefault(key, len(self._nodes))
        if node == len(self._nodes):
            self._nodes.append(key)
        return node

    def _join(self, decisive: int, first: int, second: int) -> int:
        """OR if WORKING is `decisive`, and AND if FAILED is. It keeps its own stack, as inputs may be thousands."""
        nodes, joins = self._nodes, self._joins[decisive]
        allowed = MAX_STEPS - len(self._joins[1 - decisive])
        tasks = [(first, second, -1)]
        results: list[int] = []
        while tasks:
            a, b, position = tasks.pop()
            if position >= 0:
                high = results.pop()
                joins[a, b] = results[-1] = self.node(position, results[-1], high)
                if len(joins) > allowed:
                    raise DiagramTooLarge
                continue
            if a > b:
                a, b = b, a
            if a <= WORKING or a == b:
                results.append(a if a == decisive else b)
            elif (a, b) in joins:
                results.append(joins[a, b])
            else:
                (i, a_low, a_high), (j, b_low, b_high) = nodes[a], nodes[b]
                if i < j:
                    tasks += (a, b, i), (a_high, b, -1), (a_low, b, -1)
                elif j < i:
                    tasks += (a, b, j), (a, b_high, -1), (a, b_low, -1)
                else:
                    tasks += (a, b, i), (a_high, b_high, -1), (a_low, b_low, -1)
        return results[0]
