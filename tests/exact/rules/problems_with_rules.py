"""Seeded problems with stock, fixed charges and rules, and their optima by brute force."""

import random
from functools import cache

from oracle import best_design, exact

VENDORS = {"A": "Acme", "B": "Bolt", "C": "Acme"}


def total(units, part=None, subsystem=None):
    return sum(n for (s, p), n in units.items() if part in (None, p) and subsystem in (None, s))


def vendors(units, subsystem=None):
    return len({VENDORS[p] for (s, p), n in units.items() if n and subsystem in (None, s)})


RULES = {
    "kinds(vendor) <= 1": lambda u: vendors(u) <= 1,
    'kinds(vendor, subsystem="S1") >= 2': lambda u: vendors(u, "S1") >= 2,
    "kinds(component) = 2": lambda u: sum(total(u, p) > 0 for p in "ABC") == 2,
    'used(component="A") <= used(component="B")': lambda u: not total(u, "A") or total(u, "B") > 0,
    'used(component="B") + used(component="C") <= 1': lambda u: not (total(u, "B") and total(u, "C")),
    'units(component="A") >= 2*units(component="B") - 1': lambda u: total(u, "A") >= 2 * total(u, "B") - 1,
    'units(subsystem="S1") = units(subsystem="S2")': lambda u: total(u, None, "S1") == total(u, None, "S2"),
    'units(vendor="Acme")/2 <= 1.5': lambda u: total(u, "A") + total(u, "C") <= 3,
}


@cache
def random_problem(seed, network):
    rng = random.Random(seed)
    names = {"S1": "ABC", "S2": rng.choice(["AB", "BC"]), "S3": rng.choice(["AB", "AC"])}
    scale = rng.choice([1, 1, 1e-4])
    components = [
        {
            "subsystem": s,
            "component": p,
            "unreliability": float(f"{scale * rng.uniform(0.02, 0.4):.1e}"),
            "cost": rng.randint(1, 6),
        }
        for s, held in names.items()
        for p in held
    ]
    parts = [{"component": p, "vendor": vendor} for p, vendor in VENDORS.items()]
    for part in parts:
        part |= {"stock": rng.randint(1, 3)} if rng.random() < 0.4 else {}
        part |= {"fixed_cost": rng.randint(1, 7)} if rng.random() < 0.5 else {}
    for row in components[::3] if seed % 3 == 0 else ():
        row |= rng.choice([{}, {}, {}, {"min_units": 1}, {"max_units": 1}, {"unreliability": 0.2, "cost": 3}])
    rules = rng.sample(list(RULES), rng.randint(0, 3))
    tables = {"components": components, "parts": parts, "rules": [{"rule": rule} for rule in rules]}
    tables["settings"] = {"max_units": 2} | ({"structure": "atleast(2, S1, S2, S3)"} if network else {})
    if seed % 5 == 0:
        tables["subsystems"] = [
            {"subsystem": "S2"} | rng.choice([{"required": 2}, {"mixing": False}, {"min_units": 2}])
        ]
    if seed % 2:
        tables["settings"] |= {"minimize": "cost", "target": 0.9999999 if scale < 1 else 0.93 if network else 0.75}
    else:
        tables["limits"] = [{"resource": "cost", "limit": rng.randint(12, 28)}]

    def allowed(units):
        in_stock = all(total(units, part["component"]) <= part.get("stock", 99) for part in parts)
        return in_stock and all(RULES[rule](units) for rule in rules)

    def charges(units):
        return {"cost": sum(exact(part.get("fixed_cost", 0)) for part in parts if total(units, part["component"]))}

    return tables, best_design(tables, (lambda up: len(up) >= 2) if network else None, allowed, charges)


def small_catalogue(seed, subsystems=10, **settings):
    """Too large for brute force, and large enough to need branching."""
    rng = random.Random(seed)
    parts = [
        {"component": f"P{p}", "vendor": f"V{p % 4}", "reliability": round(rng.uniform(0.7, 0.98), 2)}
        | {"cost": rng.randint(2, 9), "weight": rng.randint(2, 9), "fixed_cost": rng.randint(0, 12)}
        | ({"stock": rng.randint(subsystems // 3, subsystems)} if rng.random() < 0.8 else {})
        for p in range(8)
    ]
    rows = [
        {"subsystem": f"S{i}", "component": part["component"]}
        for i in range(subsystems)
        for part in rng.sample(parts, 4)
    ]
    rules = [
        "kinds(vendor) <= 3",
        'kinds(vendor, subsystem="S0") >= 2',
        'units(vendor="V1") >= 0.5*units(vendor="V2")',
        'used(vendor="V0") <= used(vendor="V3")',
        "kinds(component) >= 6",
        'units(subsystem="S1") = units(subsystem="S2")',
    ]
    limits = [{"resource": name, "limit": 15 * subsystems} for name in ("weight", "cost")]
    return {
        "components": rows,
        "parts": [part for part in parts if any(row["component"] == part["component"] for row in rows)],
        "rules": [{"rule": rule} for rule in rng.sample(rules, 3)],
        "limits": limits[:1] if "minimize" in settings else limits,
        "settings": {"max_units": 4} | settings,
    }
