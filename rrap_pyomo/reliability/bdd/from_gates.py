"""The binary decision diagram of gates that share inputs.

The order of the inputs can change the work a thousandfold, and no one rule for it suits every tree. So the diagram is
built in two orders side by side, and the first to finish is kept.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rrap_pyomo.reliability.bdd.compiler import DiagramCompiler
from rrap_pyomo.reliability.bdd.diagram import FAILED, MAX_STEPS, WORKING, Diagram, DiagramTooLarge

_TURN = 25_000  # steps in one order, before the other has its turn
_MOST_WEIGHING = 50_000_000  # inputs times wires, beyond which the order by weight takes too long to find


class Circuit(NamedTuple):
    """Gates over numbered inputs. Gates take the next numbers, each after its own inputs, and the top is last."""

    inputs: int
    gates: list[tuple[int, list[int]]]  # how many must work, and the numbers of the inputs and gates that count


def diagram_of_gates(circuit: Circuit) -> Diagram:
    """Raises DiagramTooLarge if neither order gives a diagram within the limits."""
    builds = []
    for order in _orders(circuit):
        builds.append(_Build(circuit, order))
        if diagram := builds[-1].resumed(_TURN):  # most structures end here, and need no second order
            return diagram
    for steps in range(2 * _TURN, MAX_STEPS + 1, _TURN):
        for build in builds:
            if diagram := build.resumed(steps):
                return diagram
    raise DiagramTooLarge


class _Build:
    """The diagram in one order, built a gate at a time."""

    def __init__(self, circuit: Circuit, order: list[int]) -> None:
        self.circuit, self.order = circuit, order
        self.compiler = DiagramCompiler()
        self.nodes = [self.compiler.node(position, FAILED, WORKING) for position in np.argsort(order).tolist()]

    def resumed(self, most_steps: int) -> Diagram | None:
        """The diagram, if it can be finished within this many steps in all and is not too large."""
        gates_left = self.circuit.gates[len(self.nodes) - self.circuit.inputs :]
        if not gates_left:  # it was finished on an earlier turn, and found too large
            return None
        self.compiler.most_steps = most_steps
        with suppress(DiagramTooLarge):
            for required, inputs in gates_left:
                self.nodes.append(self.compiler.at_least(required, [self.nodes[each] for each in inputs]))
            return self.compiler.levelled(self.nodes[-1], self.order)
        return None


def _orders(circuit: Circuit) -> Iterator[list[int]]:
    yield _as_written(circuit)
    if circuit.inputs * sum(len(inputs) for _, inputs in circuit.gates) <= _MOST_WEIGHING:
        yield _by_weight(circuit)


def _as_written(circuit: Circuit) -> list[int]:
    """The inputs as a depth-first walk meets them, which keeps together those that the author put together."""
    met: dict[int, None] = {}
    waiting = [circuit.inputs + len(circuit.gates) - 1]
    while waiting:
        if (node := waiting.pop()) not in met:
            met[node] = None
            if node >= circuit.inputs:
                waiting.extend(reversed(circuit.gates[node - circuit.inputs][1]))
    return [node for node in met if node < circuit.inputs]


def _by_weight(circuit: Circuit) -> list[int]:
    """Minato's dynamic weight assignment, which puts first the inputs that have most say over the top gate.

    The top has a weight of 1, and each gate shares its weight equally among its inputs. The heaviest input comes next
    and is taken out, so that its neighbours gain weight and tend to follow it.
    """
    layers, count = _wires_by_height(circuit), circuit.inputs + len(circuit.gates)
    is_left, order = np.ones(count, dtype=bool), []
    for _ in range(circuit.inputs):
        sharers = np.zeros(count)  # of each gate, the inputs that are left
        for gates, inputs in layers:
            np.add.at(sharers, gates, is_left[inputs].astype(float))
            is_left[gates] = sharers[gates] > 0
        weights = np.zeros(count)
        weights[-1] = 1.0
        for gates, inputs in reversed(layers):
            np.add.at(weights, inputs, weights[gates] / np.maximum(sharers[gates], 1))
        order.append(int(np.where(is_left, weights, -1.0)[: circuit.inputs].argmax()))
        is_left[order[-1]] = False
    return order


def _wires_by_height(circuit: Circuit) -> list[np.ndarray]:
    """From the lowest gates up, the wires of each layer as two rows: the gate, and its input."""
    heights = [0] * circuit.inputs
    layers: dict[int, list[tuple[int, int]]] = {}
    for gate, (_, inputs) in enumerate(circuit.gates, start=circuit.inputs):
        heights.append(1 + max(heights[each] for each in inputs))
        layers.setdefault(heights[gate], []).extend((gate, each) for each in inputs)
    return [np.array(layers[height]).T for height in sorted(layers)]
