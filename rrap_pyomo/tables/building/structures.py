"""How subsystems combine, from links, a paths table, or a structure expression and its gates."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.structure.evaluation import has_route, modules_of
from rrap_pyomo.problem.structure.parsing import Expression, parse_structure
from rrap_pyomo.problem.structure.topology import (
    MAX_GATE_DEPTH,
    Gate,
    Graph,
    Link,
    Structure,
    gates_of,
    subsystems_in,
)
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.tables.building.subsystems import find_subsystem
from rrap_pyomo.tables.names import Lookup
from rrap_pyomo.tables.rows import Faults, Row, Settings, Tables, place_of, quoted

_MOST_NAMED = 10  # in one message


def build_structure(tables: Tables, own_rows: Mapping[int, Row], names: Lookup, faults: Faults) -> Structure | None:
    """The structure, or None if all subsystems are in series or a fault was found.

    `own_rows` holds the rows of the subsystems table, by the subsystem's position.
    """
    settings: Settings = tables["settings"]
    linked = {position: row for position, row in own_rows.items() if "from" in row or "to" in row}
    places = {
        "from/to links": next((row.origin.table for row in linked.values()), None),
        "a paths table": place_of(tables, "paths"),
    }
    if "structure" in settings:
        places["the setting structure"] = settings.at("structure")
    else:
        places["a gates table"] = place_of(tables, "gates")
    given = [way for way, place in places.items() if place is not None]
    if len(given) > 1:
        cause = f"The structure is given more than once: by {' and by '.join(given)}."
        faults.add(cause, "Keep one of them.", places[given[-1]] or "")
        return None
    if linked:
        return _graph(linked, settings, faults)
    for end in ("source", "sink"):
        if end in settings:
            fix = "Give subsystems a from and a to, or remove it. The origin of the data goes in the setting reference."
            faults.add(f"{end} names a node, but no subsystem is a link.", fix, settings.at(end))
    if not given:
        return None
    top = _any_path(tables["paths"], names, faults) if tables.get("paths") else _top_gate(tables, names, faults)
    return None if top is None or _is_plain_series(top, len(names.positions)) else top


def check_structure(structure: Structure, subsystems: Sequence[Subsystem], faults: Faults) -> None:
    """Stop at subsystems that the structure never names, and refuse a structure that is too large to evaluate.

    A subsystem that is named and yet cannot matter, such as a link to a dead end, is harmless.
    """
    if isinstance(structure, Graph):
        named = {link.subsystem for link in structure.links}
        fix = "Give each a from and a to in the subsystems table, or remove its rows."
    else:
        named = set(subsystems_in(structure))
        fix = "Add each to the structure, or remove its rows."
    if unnamed := [subsystem for position, subsystem in enumerate(subsystems) if position not in named]:
        listed = _listed([subsystem.name for subsystem in unnamed])
        cause = f"The structure never names {listed}, whose failure would then not count."
        faults.stop(cause, fix, unnamed[0].origin.at("subsystem"))
    try:
        modules_of(structure)
    except InputError as error:
        raise InputError(error.faults[0].cause, error.faults[0].fix, subsystems[0].origin.table) from None


def _listed(names: Sequence[str], separator: str = ", ") -> str:
    shown = [quoted(name) for name in names[:_MOST_NAMED]]
    return separator.join(shown if len(names) <= _MOST_NAMED else [*shown, "..."])


def _is_plain_series(top: Gate, count: int) -> bool:
    """Whether the gate puts all of the `count` subsystems in series, as no structure does."""
    return all(gate.is_series for gate in gates_of(top)) and len(subsystems_in(top)) == count


def _any_path(rows: Sequence[Row], names: Lookup, faults: Faults) -> Gate:
    paths: dict[str, dict[int, None]] = {}
    for row in rows:
        if (position := find_subsystem(row, names, faults)) is not None:
            paths.setdefault(row["path"], {})[position] = None
    return Gate(1, tuple(Gate(len(path), tuple(path)) for path in paths.values()))


def _top_gate(tables: Tables, names: Lookup, faults: Faults) -> Gate | None:
    """The gate of the setting structure. Without that setting, it is the one gate that no other uses."""
    settings: Settings = tables["settings"]
    faults_before = len(faults.found)
    rows = _gate_rows(tables.get("gates", ()), names, faults)
    known = {**names.positions, **rows}
    expressions: dict[str, Expression] = {}
    for name, row in rows.items():
        with faults.gathering():
            expressions[name] = parse_structure(row["structure"], known, row.origin.at("structure"))
    stated = None
    if "structure" in settings:
        with faults.gathering():
            stated = parse_structure(settings["structure"], known, settings.at("structure"))
    if len(faults.found) > faults_before or (stated is None and not rows):
        return None
    nodes = _built_gates(expressions, rows, names, faults)
    if nodes is None:
        return None

    used = {name for each in (*expressions.values(), stated) if each is not None for name in each.names()}
    unused = [name for name in rows if name not in used]
    if stated is None:
        stated = Expression(1, (unused.pop(0),))
    if unused:
        cause = f"Neither the structure nor another gate uses {_listed(unused)}."
        fix = "Name each in the setting structure or in another gate, or remove its row."
        faults.stop(cause, fix, rows[unused[0]].origin.at("gate"))
    top = stated.as_gate(nodes)
    return top.inputs[0] if len(top.inputs) == 1 and isinstance(top.inputs[0], Gate) else top


def _gate_rows(rows: Sequence[Row], names: Lookup, faults: Faults) -> dict[str, Row]:
    """The rows of the gates table by name, which no subsystem and no other gate may have."""
    by_name: dict[str, Row] = {}
    for row in rows:
        name, place = row["gate"], row.origin.at("gate")
        if name in by_name:
            faults.add(f"The gate {quoted(name)} is defined twice.", "Keep one of its rows.", place)
        elif name in names.positions:
            faults.add(f"{quoted(name)} names both a gate and a subsystem.", "Rename the gate.", place)
        else:
            by_name[name] = row
    return by_name


def _built_gates(
    expressions: Mapping[str, Expression], rows: Mapping[str, Row], names: Lookup, faults: Faults
) -> dict[str, Gate | int] | None:
    """What each name stands for: a subsystem's position, or a gate. Each gate is built once, after its inputs."""
    try:
        order = list(TopologicalSorter({name: each.names() for name, each in expressions.items()}).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        cause = f"A gate is an input of itself: {_listed(circle, ' > ')}."
        faults.add(cause, "Remove one of these inputs.", rows[circle[0]].origin.at("structure"))
        return None
    nodes: dict[str, Gate | int] = dict(names.positions)
    for name in order:
        if name not in expressions:
            continue
        nodes[name] = gate = expressions[name].as_gate(nodes, name)
        if gate.depth > MAX_GATE_DEPTH:
            cause = f"Under {quoted(name)}, gates are nested more than {MAX_GATE_DEPTH} deep, which is the limit."
            faults.add(cause, "Merge a chain of gates of one kind into one gate.", rows[name].origin.at("structure"))
            return None
    return nodes


def _graph(rows: Mapping[int, Row], settings: Settings, faults: Faults) -> Graph | None:
    """The graph of the subsystems that are links, whose rows these are."""
    faults_before = len(faults.found)
    for row in rows.values():
        for end in ("from", "to"):
            if end not in row and end not in row.faulty:
                cause = f'The link {quoted(row["subsystem"])} has no "{end}" node.'
                faults.add(cause, "Give both from and to.", row.origin.at(end))
    nodes = Lookup(dict.fromkeys(row[end] for row in rows.values() for end in ("from", "to") if end in row))
    table = next(iter(rows.values())).origin.table
    source, sink = (_terminal(end, nodes, settings, table, faults) for end in ("source", "sink"))
    if source is None or sink is None or len(faults.found) > faults_before or any(row.faulty for row in rows.values()):
        return None
    links = (Link(i, row["from"], row["to"], row.get("one_way", False)) for i, row in sorted(rows.items()))
    graph = Graph(tuple(links), source, sink)
    if source == sink:
        faults.add("The source and the sink are the same node.", "Name two different nodes.", settings.at("sink"))
    elif not has_route(graph):
        cause = f"There is no route from the source {quoted(source)} to the sink {quoted(sink)}."
        faults.add(cause, "Check the spelling of the nodes, and the direction of one-way links.", settings.at("sink"))
    return graph


def _terminal(end: str, nodes: Lookup, settings: Settings, table: str, faults: Faults) -> str | None:
    """The node that the setting `end`, source or sink, names. `table` is the place of the links."""
    position = nodes.find(settings.get(end, ""))
    if position is not None:
        return list(nodes.positions)[position]
    if end in settings:
        fix = faults.suggest(settings[end], nodes.positions)
        faults.add(f"The {end} {quoted(settings[end])} is not a node of any link.", fix, settings.at(end))
    elif settings.lacks(end):
        faults.add(f"Subsystems are links, but no {end} is set.", f"Add the setting {end}, naming a node.", table)
    return None
