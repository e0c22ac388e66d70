"""The three formulations side by side, and `auto`: on Fyffe's problem, under rules, and where menus are huge.

First, a side constraint on a large model against the same constraint as a rule.

Run: python tests/speed/formulations.py [SECONDS]   (the time limit of each solve, 10 by default)
"""

import math
import random
import sys

import pyomo.environ as pyo
from catalogue import shared_catalogue
from timing import print_header, print_row, timed

import rrap_pyomo as rrap

METHODS = ("choice", "piecewise", "binary", "auto")
VENDORS = [f"V{number}" for number in range(1, 7)]


def fyffe_with_rules(seed):
    """Fyffe's parts, dealt to 6 vendors, with a fixed cost each and 10 rules."""
    rng = random.Random(seed)
    rows = rrap.example("fyffe").to_tables()["components"].to_dict("records")
    stages = list(dict.fromkeys(row["subsystem"] for row in rows))
    parts = []
    for stage in stages:
        own = [row for row in rows if row["subsystem"] == stage]
        for row, vendor in zip(own, rng.sample(VENDORS, len(own)), strict=True):
            row["component"] = f"{stage}-{row['component']}"
            parts.append({"component": row["component"], "vendor": vendor, "fixed_cost": rng.randint(0, 3)})
    a, b, c, d = (part["component"] for part in rng.sample(parts, 4))
    first, second, third, fourth, fifth = rng.sample(stages, 5)
    rules = [
        "kinds(vendor) <= 4",
        f'kinds(vendor, subsystem="{first}") >= 2',
        f'kinds(vendor, subsystem="{second}") >= 2',
        f'kinds(vendor, subsystem="{third}") <= 1',
        f'used(component="{a}") <= used(component="{b}")',
        f'used(component="{c}") + used(component="{d}") <= 1',
        'units(vendor="V1") <= 8',
        'units(vendor="V2") >= 3',
        'used(vendor="V3") + used(vendor="V4") <= 1',
        f'units(subsystem="{fourth}") = units(subsystem="{fifth}")',
    ]
    return rrap.from_tables(
        components=rows,
        parts=parts,
        rules=[{"rule": rule} for rule in rules],
        limits=[{"resource": "cost", "limit": 145}, {"resource": "weight", "limit": 191}],
        settings={"max_units": 6},
    )


def huge_menus(seed, subsystems=4, spread=0.3):
    """20 parts and 12 units, 2e8 mixes a subsystem. Prices follow -ln q within `spread`, so few mixes are dominated."""
    rng = random.Random(seed)
    rows = []
    for number in range(subsystems):
        for _ in range(20):
            reliability, share = round(rng.uniform(0.3, 0.7), 3), rng.uniform(0.2, 0.8)
            worth = -20 * math.log(1 - reliability)
            cost, weight = (round(worth * part * rng.uniform(1 - spread, 1 + spread), 2) for part in (share, 1 - share))
            rows.append({"subsystem": f"S{number + 1}", "reliability": reliability, "cost": cost, "weight": weight})
    limits = [{"resource": name, "limit": 60 * subsystems} for name in ("cost", "weight")]
    return rrap.from_tables(components=rows, limits=limits, settings={"max_units": 12})


def seconds_of(problem, method, limit):
    """Seconds to a proof, or what stood in its way."""
    try:
        seconds, result = timed(lambda: rrap.solve(problem, method=method, time_limit=limit), 3, 1.0)
    except rrap.InputError:
        return "refused"
    found = result.to_dict()
    return seconds if found["status"] == "optimal" else f"{found['status']}, gap {found['gap'] or math.nan:.1e}"


def side_constraint(subsystems=1000):
    """One constraint as a rule, and on a model, with the time to build that."""
    problem, crowded = rrap.generate(subsystems), ("S1", "S2")
    rule = " + ".join(f'units(subsystem="{name}")' for name in crowded) + " <= 4"
    ruled = rrap.from_tables(**problem.to_tables(), rules=[{"rule": rule}])

    def modelled():
        model = rrap.build_model(problem)
        model.room = pyo.Constraint(expr=sum(model.units[s, p] for s, p in model.components if s in crowded) <= 4)
        return rrap.solve(model)

    (as_rule, expected), (as_model, found) = timed(lambda: rrap.solve(ruled)), timed(modelled)
    assert found.status == expected.status == "optimal"
    assert math.isclose(found.unreliability, expected.unreliability, rel_tol=1e-9)
    print_header("Problem", "as a rule (s)", "built and solved as a model (s)", "model / rule")
    print_row(f"{subsystems:,} subsystems, one side constraint", as_rule, as_model, as_model / as_rule)


def main(limit):
    fyffe = rrap.example("fyffe")
    problems = {
        "Fyffe": fyffe,
        "Fyffe, cheapest for 0.98": fyffe.replace(minimize="cost", target=0.98),
        **{f"Fyffe, 6 vendors, 10 rules, seed {seed}": fyffe_with_rules(seed) for seed in (0, 1)},
        "100 subsystems, 40 shared parts": shared_catalogue(0, candidates=4),
        "4 subsystems, 20 parts, 12 units": huge_menus(0),
    }
    rrap.solve(fyffe, method="choice")  # imports are not timed
    side_constraint()
    print_header("Problem", *(f"{method} (s)" for method in METHODS), "piecewise / auto")
    for name, problem in problems.items():
        times = {method: seconds_of(problem, method, limit) for method in METHODS}
        both = all(isinstance(times[method], float) for method in ("piecewise", "auto"))
        print_row(name, *times.values(), times["piecewise"] / times["auto"] if both else "")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 10.0)
