"""Read, evaluate and optimise every fault tree in a folder, beside the same search with no reordering of its diagram.

    python tests/speed/trees.py [FOLDER] [--seconds 10] [--only NAME] [--no-baseline]

Each basic event gets 1 to 3 units and a seeded cost of 1 to 9, under a budget of 1.3 times the least. The default
folder is data/. The Aralia trees are at github.com/openpra-org/aralia-fault-tree-dataset.
"""

import argparse
import math
import random
import statistics
from pathlib import Path
from unittest.mock import patch

from timing import peak_megabytes, print_header, print_row, timed

import rrap_pyomo as rrap
from rrap_pyomo.exact.network import rounds
from rrap_pyomo.problem.structure import gate_reduction
from rrap_pyomo.problem.structure.evaluation import modules_of


def with_costs(tree, seed):
    tables, rng = tree.to_tables(), random.Random(seed)
    tables["components"]["cost"] = costs = [rng.randint(1, 9) for _ in range(len(tables["components"]))]
    return rrap.from_tables(**tables | {"limits": {"cost": round(1.3 * sum(costs))}}).replace(max_units=3)


def in_the_order_as_built(tree, seed, seconds):
    modules_of.cache_clear()
    with patch.object(gate_reduction, "sifted", lambda each: each), patch.object(rounds, "_WORTH_REORDERING", math.inf):
        return rrap.solve(with_costs(tree, seed), time_limit=seconds)


def main(folder, seconds, only, no_baseline):
    print_header("Tree", "Events", "Read (s)", "Probability", "Solve (s)", "Gap", "As built (s)", "Its gap", "Ratio")
    gaps = []
    for path in sorted(path for path in folder.rglob("*.xml") if only in path.stem):
        try:
            reading, tree = timed(lambda path=path: rrap.read(path), repeats=1)
        except rrap.InputError as error:
            print_row(path.stem, f"Refused: {error.faults[0].cause}")
            continue
        result = rrap.solve(with_costs(tree, path.stem), time_limit=seconds)
        cells = [len(tree.components), reading, rrap.evaluate(tree).unreliability, result.seconds, result.gap]
        if not no_baseline:
            baseline = in_the_order_as_built(tree, path.stem, seconds)
            cells += [baseline.seconds, baseline.gap, baseline.seconds / result.seconds]
        print_row(path.stem, *cells)
        gaps.append(0.0 if result.status == "optimal" else result.gap or 1.0)
    left = [gap for gap in gaps if gap]
    print(f"\n{len(gaps)} read and {len(gaps) - len(left)} proven, within {peak_megabytes()} MB.")
    if left:
        print(f"The median gap of the rest is {statistics.median(left):.1%}, and the widest {max(left):.1%}.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[2] / "data")
    parser.add_argument("--seconds", type=float, default=10.0)
    parser.add_argument("--only", default="")
    parser.add_argument("--no-baseline", action="store_true")
    main(**vars(parser.parse_args()))
