"""`rrap.frontier` beside RePyability's `redundancy_front`, an optional peer, and beside a solve per point.

    python tests/speed/frontier.py

Our times include each design's reliability and use. RePyability trades all resources at once, so its
front against one resource, with another held, is its whole front with the dominated points dropped.
"""

import math
from functools import partial
from importlib.util import find_spec

from timing import print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of


def ours(problem, resources):
    return [(design.usage[resources[0]], design.reliability) for design in rrap.frontier(problem, resources).designs]


def peer(problem, resources):
    from repyability import ComponentOption, NonRepairableRBD
    from surpyval import FixedEventProbability

    system = data_of(problem).system
    names, nodes = [each.name for each in system.resources], [f"n{i}" for i in range(len(system.subsystems))]
    edges = list(zip(["source", *nodes], [*nodes, "sink"], strict=True))
    diagram = NonRepairableRBD(edges, {node: FixedEventProbability.from_params(0.1) for node in nodes})
    options = {
        node: [
            ComponentOption(part.name, part.reliability, dict(zip(names, part.amounts, strict=True)))
            for part in each.parts
        ]
        for node, each in zip(nodes, system.subsystems, strict=True)
    }
    budget = {each.name: each.limit for each in system.resources}
    front = diagram.redundancy_front(options, budget=budget, max_units=system.subsystems[0].max_units)
    points = sorted(((each.resources[resources[0]], each.reliability) for each in front), key=lambda p: (p[0], -p[1]))
    return points if len(resources) == len(names) else rising(points)


def rising(points):
    kept = points[:1]
    for point in points:
        if point[1] > kept[-1][1] * (1 + 1e-13):
            kept.append(point)
    return kept


def point_by_point(problem, resources):
    points, (name,) = [], resources
    while (result := rrap.solve(problem)).design:
        points.append((result.usage[name], result.reliability))
        problem = problem.replace({name: result.usage[name] - 0.005})
    return rising(points[::-1])


def same(mine, theirs):
    pairs = zip(sorted(mine), sorted(theirs), strict=False)
    close = all(math.isclose(a, b, rel_tol=1e-9) for pair in pairs for a, b in zip(*pair, strict=True))
    return "yes" if close and len(mine) == len(theirs) else f"no: {len(theirs)} points"


def compare(title, baseline, cases):
    print_header("Problem", "Against", "Points", "rrap (s)", f"{title} (s)", "Ratio", "Same points")
    for problem, resources in cases:
        seconds, mine = timed(partial(ours, problem, resources))
        slow, theirs = timed(partial(baseline, problem, resources))
        print_row(problem.name, " and ".join(resources), len(mine), seconds, slow, slow / seconds, same(mine, theirs))


def main():
    fyffe, both = rrap.example("fyffe"), ["cost", "weight"]
    if find_spec("repyability"):
        peer(rrap.generate(2), both)  # its imports are not timed
        cases = [(fyffe, ["cost"]), (fyffe, ["weight"]), (fyffe, both), (rrap.generate(30, resources=1), ["cost"])]
        compare("RePyability", peer, cases)
    else:
        print("RePyability is not installed: pip install 'rrap-pyomo[peers]'")
    problems = [fyffe, rrap.generate(14, decimals=2), rrap.generate(50)]
    compare("A solve per point", point_by_point, [(problem, ["cost"]) for problem in problems])


if __name__ == "__main__":
    main()
