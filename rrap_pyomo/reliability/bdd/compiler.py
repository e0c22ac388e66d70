"""Bryant's (1986) apply algorithm, which joins two decision diagrams by AND or OR."""

import sys

import numpy as np

from rrap_pyomo.reliability.bdd.diagram import FAILED, MAX_NODES, MAX_WIDTH, WORKING, Diagram, DiagramTooLarge, reduced

_OPEN = -1  # marks a task whose two halves have not been started


class DiagramCompiler:
    """Builds diagrams that share their nodes. A node is an int, and asks about the input at some position.

    Positions rise along every path, and a path skips those that do not matter on it. Each pair of nodes that is joined
    counts as a step. Past `most_steps`, DiagramTooLarge is raised. The steps taken are remembered, so a caller may
    raise that limit and ask again.
    """

    def __init__(self, most_steps: int = 0) -> None:
        self.most_steps = most_steps
        self._nodes = [(sys.maxsize, FAILED, FAILED), (sys.maxsize, WORKING, WORKING)]  # position, low, high
        self._known: dict[tuple[int, int, int], int] = {}
        self._joins: dict[int, dict[tuple[int, int], int]] = {FAILED: {}, WORKING: {}}

    def node(self, position: int, low: int, high: int) -> int:
        """The node that leads to `low` if its input fails and to `high` if it works. Both ask at later positions."""
        if low == high:
            return low
        key = position, low, high
        node = self._known.setdefault(key, len(self._nodes))
        if node == len(self._nodes):
            self._nodes.append(key)
        return node

    def at_least(self, required: int, nodes: list[int]) -> int:
        """The node that works if `required` of these do."""
        nodes = sorted(nodes, key=self._nodes.__getitem__)
        if required in (1, len(nodes)):
            decisive = WORKING if required == 1 else FAILED
            while len(nodes) > 1:  # in pairs, which keeps the diagrams on the way small
                odd_one = [nodes.pop()] if len(nodes) % 2 else []
                nodes = [self._join(decisive, a, b) for a, b in zip(nodes[::2], nodes[1::2], strict=True)] + odd_one
            return nodes[0]
        enough = [WORKING] + [FAILED] * required  # [k]: at least k of the nodes so far work
        for done, node in enumerate(reversed(nodes), start=1):
            fewest = max(1, required - (len(nodes) - done))  # with fewer, the nodes still to come would not suffice
            for k in reversed(range(fewest, min(required, done) + 1)):
                enough[k] = self._join(WORKING, enough[k], self._join(FAILED, node, enough[k - 1]))
        return enough[required]

    def levelled(self, root: int, order: list[int]) -> Diagram:
        """The diagram under the root, in levels. `order` has the input at each position."""
        asked, low, high = np.array(self._nodes).T
        nodes = np.unique([FAILED, WORKING, root])
        root_on_level = len(nodes) - 1 if root != FAILED else FAILED
        if_failed, if_working, total = [], [], 0
        for position in range(len(order)):
            children = np.where(asked[nodes] == position, [low[nodes], high[nodes]], nodes)
            nodes, heads = np.unique(children.ravel(), return_inverse=True)
            if_failed.append(heads[: children.shape[1]])
            if_working.append(heads[children.shape[1] :])
            total += len(nodes)
            if len(nodes) > MAX_WIDTH or total > MAX_NODES:
                raise DiagramTooLarge
        return reduced(order, if_failed, if_working, root_on_level)

    def _join(self, decisive: int, first: int, second: int) -> int:
        """OR if WORKING is `decisive`, and AND if FAILED is. It keeps its own stack, as inputs may be thousands."""
        nodes, joins = self._nodes, self._joins[decisive]
        allowed = self.most_steps - len(self._joins[FAILED if decisive == WORKING else WORKING])
        tasks = [(first, second, _OPEN)]
        results: list[int] = []
        while tasks:
            a, b, position = tasks.pop()
            if position != _OPEN:  # its halves are the last two results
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
                    tasks += (a, b, i), (a_high, b, _OPEN), (a_low, b, _OPEN)
                elif j < i:
                    tasks += (a, b, j), (a, b_high, _OPEN), (a, b_low, _OPEN)
                else:
                    tasks += (a, b, i), (a_high, b_high, _OPEN), (a_low, b_low, _OPEN)
        return results[0]
