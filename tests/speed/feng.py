"""The networks of Feng, Chen, Che and Chu, "Exact MILP Models for Redundancy Allocation with Mixed Components" (2025).

    python tests/speed/feng.py FOLDER

FOLDER is a copy of github.com/INFORMSJoC/2024.0842. A data file has the numbers of resources, subsystems and parts,
the limits, the reliabilities and the amounts. It is solved with each of their structures of its size. Their system 10
is left out, since as coded it is not monotone.
"""

import sys
import time
from collections import defaultdict
from itertools import chain
from pathlib import Path

import numpy as np
from timing import print_header, print_row

import rrap_pyomo as rrap

# By their number: the subsystems, and each one's two ends or an expression.
SYSTEMS = {
    1: (5, "sa at sb bt ab"),
    2: (5, "parallel(series(1, 2), series(3, 4), series(5, parallel(2, 4)))"),
    3: (6, "sa at sb sb bt ab"),
    4: (7, "sa at sx xb xb bt ab"),
    5: (7, "sa sb ab ac cb ct bt"),
    6: (8, "sa sx ac ab xb cb ct bt"),
    7: (8, "sa sb sc ab bc at bt ct"),
    8: (9, "sa sb ab ac bc bd cd ct dt"),
    9: (10, "series(parallel(series(parallel(3, series(1, 2)), 4), series(5, 6)), parallel(7, 8, 9), 10)"),
    11: (12, "sa sb ab ac cb bd ce cf fe fd et dt"),
    12: (12, "sa sx xb ay yb ac cz zb bd cd ct dt"),
}


def problems(file):
    """Each structure's number and problem."""
    numbers = np.array(file.read_text().split(), dtype=float)
    resources, subsystems, parts = numbers[:3].astype(int).tolist()
    names = [f"resource_{j + 1}" for j in range(resources)]
    columns = numbers[3 + resources :].reshape(1 + resources, subsystems, parts)
    components = [
        {"subsystem": i + 1, "component": p + 1} | dict(zip(["reliability", *names], columns[:, i, p], strict=True))
        for i, p in np.ndindex(subsystems, parts)
    ]
    limits = [{"resource": name, "limit": limit} for name, limit in zip(names, numbers[3:], strict=False)]
    for number, (size, structure) in SYSTEMS.items():
        if size == subsystems:
            if "(" in structure:
                shape = {"settings": {"structure": structure}}
            else:
                links = [{"subsystem": i, "from": a, "to": b} for i, (a, b) in enumerate(structure.split(), start=1)]
                shape = {"subsystems": links, "settings": {"source": "s", "sink": "t"}}
            yield number, rrap.from_tables(components=components, limits=limits, **shape)


if __name__ == "__main__":
    files = sorted(Path(sys.argv[1]).rglob("rrap_ns*_nh*_seed*.txt")) if len(sys.argv) == 2 else []
    if not files:
        sys.exit(__doc__)
    runs = defaultdict(list)
    for file in files:
        for number, problem in problems(file):
            began = time.perf_counter()
            runs[number].append((rrap.solve(problem).status == "optimal", time.perf_counter() - began))
    print_header("System", "Problems", "Proven", "Median (s)", "Slowest (s)", "In all (s)")
    for name, own in [*sorted(runs.items()), ("all", list(chain(*runs.values())))]:
        proven, seconds = np.array(own).T
        print_row(name, len(own), int(proven.sum()), np.median(seconds), seconds.max(), seconds.sum())
