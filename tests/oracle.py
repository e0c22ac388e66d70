"""Brute force in exact fractions, and seeded problems small enough for it. Shares no code with the package.

Problems are the JSON form of the tables, with canonical column names and active units.
"""

import itertools
import math
from fractions import Fraction
from typing import NamedTuple

SLACK = 1 + Fraction(1, 10**12)


class Scored(NamedTuple):
    unreliability: Fraction
    usage: dict
    units: dict  # (subsystem, component) -> units, for every row


def exact(number):
    return Fraction(repr(number))


def _options(name, rows, own, resources):
    required = own.get("required", 1)
    most = own.get("max_units")
    ranges = [range(row.get("min_units", 0), min(row.get("max_units", most), most or math.inf) + 1) for row in rows]
    for counts in itertools.product(*ranges):
        if not own.get("min_units", required) <= sum(counts) <= (math.inf if most is None else most):
            continue
        if not own.get("mixing", True) and sum(n > 0 for n in counts) > 1:
            continue
        working = [Fraction(1)]
        for row, n in zip(rows, counts, strict=True):
            q = exact(row["unreliability"]) if "unreliability" in row else 1 - exact(row["reliability"])
            for _ in range(n):
                working = [a * q + b * (1 - q) for a, b in zip([*working, 0], [0, *working], strict=True)]
        usage = {j: sum(n * exact(row[j]) for row, n in zip(rows, counts, strict=True)) for j in resources}
        names = [(name, str(row.get("component", p + 1))) for p, row in enumerate(rows)]
        yield Scored(sum(working[:required]), usage, dict(zip(names, counts, strict=True)))


def _system_unreliability(failing, works):
    if works is None:
        return 1 - math.prod(1 - q for q in failing.values())
    total = Fraction(0)
    for states in itertools.product((False, True), repeat=len(failing)):
        if not works({name for name, up in zip(failing, states, strict=True) if up}):
            total += math.prod(1 - q if up else q for q, up in zip(failing.values(), states, strict=True))
    return total


def feasible_designs(tables, works=None, allowed=None, extra_usage=None):
    """Every design within the limits and the target. Each subsystem or part needs a max_units.

    works(set of working subsystems) is the structure, series if None. allowed(units) stands for
    rules, and extra_usage(units) for fixed charges, as a dict by resource.
    """
    settings = tables.get("settings", {})
    limits = {row["resource"]: row.get("limit") for row in tables.get("limits", [])}
    resources = list({**limits, **({settings["minimize"]: None} if "minimize" in settings else {})})
    own = {str(row["subsystem"]): row for row in tables.get("subsystems", [])}
    groups = {}
    for row in tables["components"]:
        groups.setdefault(str(row["subsystem"]), []).append(row)
    menus = [list(_options(name, rows, settings | own.get(name, {}), resources)) for name, rows in groups.items()]
    ceilings = {j: exact(limit) * SLACK for j, limit in limits.items() if limit is not None}
    for options in itertools.product(*menus):
        units = {row: n for option in options for row, n in option.units.items()}
        extra = extra_usage(units) if extra_usage else {}
        usage = {j: sum(option.usage[j] for option in options) + extra.get(j, 0) for j in resources}
        if any(usage[j] > ceiling for j, ceiling in ceilings.items()) or (allowed and not allowed(units)):
            continue
        q = _system_unreliability(dict(zip(groups, (option.unreliability for option in options), strict=True)), works)
        if "target" not in settings or q <= (1 - exact(settings["target"])) * SLACK:
            yield Scored(q, usage, units)


def best_design(tables, works=None, allowed=None, extra_usage=None):
    """The optimum, or None if there is no feasible design."""
    minimised = tables.get("settings", {}).get("minimize")
    designs = feasible_designs(tables, works, allowed, extra_usage)
    return min(designs, key=lambda design: (design.usage.get(minimised, 0), design.unreliability), default=None)


def assert_optimal(result, best, tables):
    """Check `result.to_dict()` against `best_design`."""
    if best is None:
        assert result["status"] == "infeasible", (result, tables)
        return
    assert result["status"] == "optimal", (result, tables)
    assert math.isclose(result["unreliability"], best.unreliability, rel_tol=2e-9), (result, best, tables)
    if minimised := tables.get("settings", {}).get("minimize"):
        assert math.isclose(result["usage"][minimised], best.usage[minimised], rel_tol=1e-11), (result, best, tables)


def random_series(rng, minimize=False, subsystems=None):
    """A small problem from a random.Random: from poor parts to unreliabilities under 1e-20, at odd scales of price."""
    most = rng.randint(2, 4)
    low, high = rng.choice([(0.2, 1.2), (1, 3), (3, 7), (0.3, 8), (6, 9)])
    resources = ["cost", "weight", "volume"][: rng.randint(1, 3)]
    scale, decimals = rng.choice([0, 0, 0, -10, 12]), rng.choice([0, 0, 2])
    components = []
    for i in range(subsystems or rng.randint(2, 3)):
        for name in "ABC"[: rng.choice([1, 2, 2, 3] if most < 4 else [1, 2])]:
            row = {"subsystem": f"S{i + 1}", "component": name}
            row["unreliability"] = float(f"{10 ** -rng.uniform(low, high):.1e}")
            row |= {j: float(f"{rng.uniform(1, 9):.{decimals}f}e{scale}") for j in resources}
            if rng.random() < 0.1:
                row["max_units"] = rng.randint(1, 2)
            components.append(row)
    size = len({row["subsystem"] for row in components})
    limits = [
        {"resource": j, "limit": float(f"{size * 5 * rng.uniform(0.8, most):.{decimals}f}e{scale}")} for j in resources
    ]
    settings = {"max_units": most, "mixing": rng.random() < 0.8}
    if minimize:
        nines = min(14, max(1, round(rng.uniform(low, high) * rng.uniform(0.8, most - 0.5))))
        settings |= {"minimize": "cost", "target": float("0." + "9" * (nines - 1) + rng.choice("59"))}
        limits = limits[1:]
    return {"components": components, "limits": limits, "settings": settings}
