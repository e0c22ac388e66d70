"""Systems with rules: the time to a first design, and the gap at a time limit.

    python tests/speed/catalogue.py [--only TEXT ...] [--seeds 0 1 2] [--time-limit 10] [--all]

Each solve runs in a fresh process, so that its peak memory is its own. `--all` adds the variants.
"""

import argparse
import multiprocessing
import random
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from timing import peak_megabytes, print_header, print_row

import rrap_pyomo as rrap


def shared_catalogue(seed, candidates, subsystems=100, catalogue=40, stock=True, settings=None, units=3.2, links=None):
    """Subsystems that draw on one catalogue of six vendors, with stock, fixed costs and vendor rules."""
    rng = random.Random(seed)
    parts = []
    for number in range(catalogue):
        quality = rng.random()
        part = {"component": f"P{number + 1}", "vendor": f"V{number % 6 + 1}"}
        part["reliability"] = round(0.8 + 0.19 * quality, 3)
        part |= {name: round(2 + 2.5 * quality + 5 * rng.random()) for name in ("cost", "weight")}
        held, part["fixed_cost"] = round(rng.uniform(4, 10) * subsystems / catalogue), rng.randint(2, 20)
        parts.append(part | ({"stock": held} if stock else {}))
    rows = [
        {"subsystem": f"S{number + 1}", "component": part["component"]}
        for number in range(subsystems)
        for part in rng.sample(parts, candidates)
    ]
    rules = ["kinds(vendor) <= 5", f'units(vendor="V1") <= {subsystems // 2}']
    rules += [f'kinds(vendor, subsystem="S{number}") >= 2' for number in range(1, subsystems, 20)]
    limits = {"cost": round(5.9375 * units * subsystems), "weight": round(5 * units * subsystems)}
    settings = {"max_units": 6} | (settings or {})
    return _problem(rows, parts, rules, limits, settings, links)


def grid(seed, columns, settings=None):
    """A shared catalogue on the links of a grid, three nodes high, from one corner to the opposite one."""
    nodes = [(x, y) for x in range(columns) for y in range(3)]
    ends = [(a, b) for a in nodes for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in nodes]
    links = [{"subsystem": f"S{k + 1}", "from": str(a), "to": str(b)} for k, (a, b) in enumerate(ends)]
    settings = {"source": str(nodes[0]), "sink": str(nodes[-1]), "max_units": 4} | (settings or {})
    return shared_catalogue(seed, 3, len(links), 12, settings=settings, units=2, links=links)


def wide(seed, subsystems=30, catalogue=12, most_units=8, stock=20):
    """Every subsystem may mix every part, with data of its own: 125,969 mixes each at 12 parts and 8 units."""
    rng = random.Random(seed)
    parts = [
        {"component": f"P{number + 1}", "vendor": f"V{number % 4 + 1}", "stock": stock, "fixed_cost": rng.randint(2, 9)}
        for number in range(catalogue)
    ]
    rows = [
        {"subsystem": f"S{number + 1}", "component": part["component"], "reliability": round(rng.uniform(0.7, 0.95), 3)}
        | {name: rng.randint(2, 10) for name in ("cost", "weight")}
        for number in range(subsystems)
        for part in parts
    ]
    rules = ["kinds(vendor) <= 3", *(f'kinds(vendor, subsystem="S{number}") >= 2' for number in range(1, 6))]
    limits = dict.fromkeys(("cost", "weight"), 13.5 * subsystems)
    return _problem(rows, parts, rules, limits, {"max_units": most_units})


def _problem(rows, parts, rules, limits, settings, links=None):
    limits = [{"resource": name, "limit": limit} for name, limit in limits.items() if name != settings.get("minimize")]
    settings = {name: value for name, value in settings.items() if value is not None}
    rules = [{"rule": rule} for rule in rules]
    tables = {"components": rows, "parts": parts, "rules": rules, "limits": limits, "settings": settings}
    return rrap.from_tables(**tables | ({"subsystems": links} if links else {}))


CASES = {
    "5 candidates": partial(shared_catalogue, candidates=5),
    "8 candidates": partial(shared_catalogue, candidates=8),
    "wide": wide,
}
VARIANTS = {
    "4 candidates": partial(shared_catalogue, candidates=4),
    "cheapest": partial(shared_catalogue, candidates=8, settings={"minimize": "cost", "target": 0.96}),
    "no stock": partial(shared_catalogue, candidates=8, stock=False),
    "no max_units": partial(shared_catalogue, candidates=8, settings={"max_units": None}),
    "2-out-of-n": partial(shared_catalogue, candidates=5, settings={"required": 2}),
    "400 subsystems": partial(shared_catalogue, candidates=8, subsystems=400, catalogue=80),
    "200 with own data": partial(wide, subsystems=200, catalogue=4, most_units=6, stock=300),
    "24 parts, 12 units": partial(wide, catalogue=24, most_units=12, stock=10),
    "grid of 12": partial(grid, columns=3),
    "grid of 27": partial(grid, columns=6),
    "grid of 27, for 0.9999": partial(grid, columns=6, settings={"minimize": "cost", "target": 0.9999}),
}


def measure(name, seed, limit):
    problem = (CASES | VARIANTS)[name](seed)
    early, result = (rrap.solve(problem, time_limit=seconds) for seconds in (1, limit))
    gaps = ("No design" if each.gap is None else f"{each.gap:.2%}" for each in (early, result))
    return name, seed, *gaps, result.status, result.seconds, peak_megabytes()


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", default=[], help="the cases and variants whose names contain one of these")
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--time-limit", type=float, default=10.0)
    args = parser.parse_args()
    names = list(CASES | VARIANTS if args.all or args.only else CASES)
    print_header("Problem", "Seed", "Gap at 1 s", f"Gap at {args.time_limit:g} s", "Status", "Seconds", "Memory (MB)")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for name in names:
            for seed in args.seeds if any(text in name for text in args.only or [""]) else ():
                print_row(*fresh.submit(measure, name, seed, args.time_limit).result())


if __name__ == "__main__":
    main()
