"""Modular decomposition of gates. What shares no subsystem is a module as it stands; the rest becomes a diagram."""

import itertools
from collections import Counter, defaultdict

from rrap_pyomo.problem.structure.modules import Block, combine, core, linked_groups
from rrap_pyomo.problem.structure.path_factors import factors_of_paths
from rrap_pyomo.problem.structure.topology import Gate, gates_of
from rrap_pyomo.reliability.bdd.diagram import vote_diagram
from rrap_pyomo.reliability.bdd.from_gates import Circuit, diagram_of_gates
from rrap_pyomo.reliability.bdd.sifting import sifted

Node = Gate | int


def modules_of_gate(top: Gate) -> Block:
    return _decomposed(_flattened(top))


def _flattened(top: Gate) -> Node:
    """The same structure with no series directly in a series, no parallel in a parallel, and no input twice in either.

    A gate with several parents stays whole, so that it is not copied into each.
    """
    gates = gates_of(top)
    parents = Counter(each for gate in gates for each in set(gate.inputs))
    flat: dict[Node, Node] = {}
    for gate in gates:
        if not gate.is_series and not gate.is_parallel:
            flat[gate] = Gate(gate.required, tuple(flat.get(each, each) for each in gate.inputs))
            continue
        merged: dict[Node, None] = {}
        for each in gate.inputs:
            node = flat.get(each, each)
            if isinstance(node, Gate) and _kind(node) == _kind(gate) and parents[each] == 1:
                merged.update(dict.fromkeys(node.inputs))
            else:
                merged[node] = None
        flat[gate] = _like(gate, tuple(merged))
    return flat[top]


def _kind(gate: Gate) -> str:
    if gate.is_parallel:
        return "parallel"
    return "series" if gate.is_series else "vote"


def _like(gate: Gate, inputs: tuple[Node, ...]) -> Node:
    """These inputs in parallel if the gate's are, and otherwise in series."""
    if len(inputs) == 1:
        return inputs[0]
    return Gate(1 if gate.is_parallel else len(inputs), inputs)


def _decomposed(node: Node) -> Block:
    """The modules of a node, none of whose subsystems matters elsewhere."""
    if not isinstance(node, Gate):
        return node
    groups = _independent_groups(node)
    if _kind(node) == "vote":
        if len(groups) < len(node.inputs):
            return _entangled(node)
        return core(vote_diagram(node.required, len(groups)), list(map(_decomposed, node.inputs)))
    if len(groups) == 1:
        factors = factors_of_paths(node)
        if not factors:
            return _entangled(node)
        return combine("series", [modules_of_gate(each) if isinstance(each, Gate) else each for each in factors])
    blocks = []
    for group in groups:
        blocks.append(_decomposed(_like(node, group)))
    return combine("parallel" if node.is_parallel else "series", blocks)


def _independent_groups(gate: Gate) -> list[tuple[Node, ...]]:
    """The gate's inputs, in groups that share no subsystem with each other."""
    count = len(gate.inputs)
    links = [[each] for each in gate.inputs] + [[inner, *inner.inputs] for inner in gates_of(gate)[:-1]]
    return [tuple(gate.inputs[i] for i in group if i < count) for group in linked_groups(links)]


def _entangled(top: Gate) -> Block:
    """One diagram for a gate whose inputs share subsystems. Each independent piece within it is a single input."""
    circuit, pieces = _circuit(top)
    blocks = []
    for piece in pieces:
        blocks.append(_decomposed(piece))
    return core(sifted(diagram_of_gates(circuit)), blocks)


def _circuit(top: Gate) -> tuple[Circuit, list[Node]]:
    """The gates that are truly entangled, and the independent pieces that are their inputs."""
    modules = _inner_modules(top)
    gates = _gates_above(top, modules)
    parents: dict[Node, list[Gate]] = defaultdict(list)
    for gate in gates:
        for each in gate.inputs:
            if not isinstance(each, Gate) or each in modules:
                parents[each].append(gate)

    # Inputs that always stand together in a series, or always in a parallel, act as one piece.
    teams: dict[object, list[Node]] = defaultdict(list)
    for node, above in parents.items():
        kinds = set(map(_kind, above))
        teams[tuple(above) if kinds in ({"series"}, {"parallel"}) else node].append(node)
    pieces = [_like(parents[team[0]][0], tuple(team)) for team in teams.values()]

    numbers: dict[Node, int] = {node: number for number, team in enumerate(teams.values()) for node in team}
    numbers.update(zip(gates, itertools.count(len(pieces))))
    rows = []
    for gate in gates:
        inputs = [numbers[each] for each in gate.inputs]
        if _kind(gate) != "vote":
            inputs = list(dict.fromkeys(inputs))
        rows.append((len(inputs) if gate.is_series else gate.required, inputs))
    return Circuit(len(pieces), rows), pieces


def _inner_modules(top: Gate) -> set[Gate]:
    """The gates below the top whose subsystems can be reached only through them (Dutuit and Rauzy, 1996).

    In a depth-first walk, that is so if every visit to anything below the gate falls within the gate's first visit.
    """
    clock = itertools.count()
    first_visit: dict[Node, int] = {}
    last_visit: dict[Node, int] = {}
    left_at: dict[Gate, int] = {}

    def visit(node: Node) -> None:
        if node not in first_visit:
            first_visit[node] = next(clock)
            if isinstance(node, Gate):
                for each in node.inputs:
                    visit(each)
                left_at[node] = next(clock)
        last_visit[node] = next(clock)

    visit(top)
    earliest, latest = dict(first_visit), dict(last_visit)  # of the visits to a node and to all below it
    modules = set()
    for gate, left in left_at.items():  # inputs come first
        earliest_below = min(earliest[each] for each in gate.inputs)
        latest_below = max(latest[each] for each in gate.inputs)
        if first_visit[gate] < earliest_below and latest_below < left:
            modules.add(gate)
        earliest[gate], latest[gate] = min(earliest[gate], earliest_below), max(latest[gate], latest_below)
    return modules - {top}


def _gates_above(top: Gate, modules: set[Gate]) -> list[Gate]:
    """The gates that lie in none of the modules, each after its inputs."""
    gates, outside = gates_of(top), {top}
    for gate in reversed(gates):
        if gate in outside:
            outside.update(each for each in gate.inputs if isinstance(each, Gate) and each not in modules)
    return [gate for gate in gates if gate in outside]
