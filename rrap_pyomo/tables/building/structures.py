"""How subsystems combine, from links, a paths table or a structure expression."""

from collections.abc import Mapping, Sequence

from rrap_pyomo.errors import InputError
from rrap_pyomo.problem.structure.topology import Gate, Graph, Link, Structure, parse_structure
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.tables.building.subsystems import find_subsystem
from rrap_pyomo.tables.names import Lookup
from rrap_pyomo.tables.rows import Faults, Row, Settings, Tables, place_of, quoted


def build_structure(tables: Tables, own_rows: Mapping[int, Row], names: Lookup, faults: Faults) -> Structure | None:
    settings: Settings = tables["settings"]
    linked = {position: row for position, row in own_rows.items() if "from" in row or "to" in row}
    places = {
        "from/to links": next((row.origin.table for row in linked.values()), None),
        "a paths table": place_of(tables, "paths"),
        "the setting structure": place_of(tables, "settings", "structure"),
    }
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
    gate = None
    if "structure" in settings:
        with faults.gathering():
            gate = parse_structure(settings["structure"], names.positions, settings.at("structure"))
    elif given:
        paths: dict[str, dict[int, None]] = {}
        for row in tables["paths"]:
            if (position := find_subsystem(row, names, faults)) is not None:
                paths.setdefault(row["path"], {})[position] = None
        gate = Gate(1, tuple(Gate(len(path), tuple(path)) for path in paths.values()))
    return None if gate is None or _in_series(gate) == set(range(len(names.positions))) else gate


def _in_series(node: Gate | int) -> set[int | None]:
    """The subsystems that a node puts in series, and None if it does anything else."""
    if isinstance(node, int):
        return {node}
    return set().union(*map(_in_series, node.inputs)) if node.required == len(node.inputs) else {None}


def _graph(rows: Mapping[int, Row], settings: Settings, faults: Faults) -> Graph | None:
    from rrap_pyomo.problem.structure.evaluation import has_route

    before = len(faults.found)
    nodes = Lookup(dict.fromkeys(row[end] for row in rows.values() for end in ("from", "to") if end in row))
    for row in rows.values():
        for end in ("from", "to"):
            if end not in row and end not in row.faulty:
                cause = f'The link {quoted(row["subsystem"])} has no "{end}" node.'
                faults.add(cause, "Give both from and to.", row.origin.at(end))
    ends = []
    for end in ("source", "sink"):
        position = nodes.find(settings.get(end, ""))
        if position is not None:
            ends.append(list(nodes.positions)[position])
        elif end in settings:
            fix = faults.suggest(settings[end], nodes.positions)
            faults.add(f"The {end} {quoted(settings[end])} is not a node of any link.", fix, settings.at(end))
        elif settings.lacks(end):
            place = next(iter(rows.values())).origin.table
            faults.add(f"Subsystems are links, but no {end} is set.", f"Add the setting {end}, naming a node.", place)
    if len(faults.found) > before or len(ends) < 2 or any(row.faulty for row in rows.values()):
        return None
    links = (Link(i, row["from"], row["to"], row.get("one_way", False)) for i, row in sorted(rows.items()))
    graph = Graph(tuple(links), *ends)
    if graph.source == graph.sink:
        faults.add("The source and the sink are the same node.", "Name two different nodes.", settings.at("sink"))
    elif not has_route(graph):
        cause = f"There is no route from the source {quoted(graph.source)} to the sink {quoted(graph.sink)}."
        faults.add(cause, "Check the spelling of the nodes, and the direction of one-way links.", settings.at("sink"))
    return graph


def warn_of_idle_subsystems(structure: Structure, subsystems: Sequence[Subsystem], faults: Faults) -> None:
    from rrap_pyomo.problem.structure.evaluation import irrelevant_subsystems

    try:
        idle = [subsystems[position] for position in irrelevant_subsystems(structure, len(subsystems))]
    except InputError as error:
        raise InputError(error.faults[0].cause, error.faults[0].fix, subsystems[0].origin.table) from None
    if idle:
        names = ", ".join(quoted(subsystem.name) for subsystem in idle[:10]) + (", ..." if len(idle) > 10 else "")
        faults.doubts.append(
            f"{idle[0].origin.at('subsystem')}: subsystem{'s' * (len(idle) > 1)} {names} cannot matter to whether "
            "the system works. Check the structure, or set min_units to 0 so that no units are spent there."
        )
