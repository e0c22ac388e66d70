"""Seeded structures, and their meaning worked out from the definition."""

import itertools

from rrap_pyomo.problem.structure.topology import Gate, Graph, Link

BRIDGE = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]


def graph_of(ends, source="s", sink="t"):
    return Graph(tuple(Link(i, *pair) for i, pair in enumerate(ends)), source, sink)


def grid_ends(rows, columns):
    """The links of a grid whose opposite corners are s and t."""
    names = {(0, 0): "s", (rows - 1, columns - 1): "t"}
    return [
        (names.get((i, j), f"{i}_{j}"), names.get((k, m), f"{k}_{m}"))
        for i, j in itertools.product(range(rows), range(columns))
        for k, m in ((i + 1, j), (i, j + 1))
        if k < rows and m < columns
    ]


def chain_ends(pieces):
    """The pieces, each a list of links from s to t, in series."""
    ends = []
    for k, piece in enumerate(pieces):
        names = {"s": f"j{k}" if k else "s", "t": f"j{k + 1}" if k + 1 < len(pieces) else "t"}
        ends += [tuple(names.get(vertex, f"{vertex}{k}") for vertex in pair) for pair in piece]
    return ends


def random_graph(rng, count):
    vertices = ["s", "t", *"abcd"[: rng.randint(1, 4)]]
    one_way = rng.choice([0, 0, 0.3, 0.8])
    ends = rng.sample(BRIDGE, 5)[:count] if rng.random() < 0.6 else []
    ends += [(rng.choice(vertices), rng.choice(vertices)) for _ in range(count - len(ends))]
    return graph_of([(*pair, rng.random() < one_way) for pair in ends])


def random_gate(rng, count):
    unused = rng.sample(range(count), count)
    repeats = rng.choice([0, 0.2, 0.6])

    def node(depth):
        if depth == 0 or (depth < 3 and rng.random() < 0.5):
            return unused.pop() if unused and rng.random() >= repeats else rng.randrange(count)
        inputs = tuple(node(depth - 1) for _ in range(rng.randint(2, 3)))
        return Gate(rng.randint(1, len(inputs)), inputs)

    return node(3)


def random_paths(rng, count):
    """Paths of one structure, or all combinations of the paths of two."""
    middle = rng.choice([count, count // 2])
    halves = [half for half in (range(middle), range(middle, count)) if half]
    families = [[rng.sample(half, rng.randint(1, min(3, len(half)))) for _ in range(3)] for half in halves]
    paths = [tuple(itertools.chain(*pieces)) for pieces in itertools.product(*families)]
    return Gate(1, tuple(Gate(len(path), path) for path in paths))


def random_structure(rng, count):
    return rng.choice([random_graph, random_graph, random_gate, random_paths])(rng, count)


def works(structure, up):
    """Whether the structure works when just the subsystems at the positions `up` do."""
    if isinstance(structure, int):
        return structure in up
    if isinstance(structure, Gate):
        return sum(works(each, up) for each in structure.inputs) >= structure.required
    reached, size = {structure.source}, 0
    while size < len(reached):
        size = len(reached)
        for link in structure.links:
            if link.subsystem in up and (link.start in reached or (link.end in reached and not link.one_way)):
                reached |= {link.start, link.end}
    return structure.sink in reached
