"""Seeded small problems with every kind of subsystem, and on request structures, rules and ranges."""

import rrap_pyomo as rrap

KINDS = [
    {},
    {"mixing": False},
    {"required": 2},
    {"strategy": "cold", "switch": 0.98},
    {"strategy": "warm", "switch": 0.99, "switch_model": "once"},
    {"strategy": "best", "switch": 0.97},
    {"common_cause": 0.05},
]


def varied_problem(rng, minimize=False, network=False, coupled=False, ranges=False, parts=(1, 2, 3)):
    components, subsystems = [], []
    for name in "abc":
        kind = rng.choice(KINDS)
        if ranges and name != "b":
            kind = rng.choice([{}, {"required": 2}])
            rows = [{"reliability_min": 0.6, "reliability_max": rng.choice([0.99, 0.9999999])}]
        else:
            rows = [{"failure_rate": rng.randint(2, 40) * 1e-4} for _ in range(rng.choice(parts))]
        for part, row in zip("XYZ", rows, strict=False):
            row |= {"subsystem": name, "component": part, "cost": rng.randint(5, 40) / 10, "weight": rng.randint(1, 5)}
            row |= {"dormant_rate": 1e-4} if kind.get("strategy") == "warm" else {}
            components.append(row | rng.choice([{}, {}, {}, {"max_units": 2}]))
        subsystems.append({"subsystem": name, **kind} | ({"min_units": 0} if network and name == "c" else {}))
    if rng.random() < 0.3:
        components[0]["min_units"] = 1
    limits = [{"resource": "cost", "limit": None if minimize else rng.randint(120, 250) / 10}]
    limits.append({"resource": "weight", "limit": rng.randint(18, 36)})
    if ranges or rng.random() < 0.4:
        limits[1]["formula"] = "weight*n*exp(n/8)*r"
    settings = {"max_units": 3, "mission_time": 100}
    settings |= {"minimize": "cost", "target": rng.choice([0.7, 0.8, 0.9])} if minimize else {}
    settings |= {"structure": rng.choice(["series(a, parallel(b, c))", "atleast(2, a, b, c)"])} if network else {}
    tables = {"components": components, "subsystems": subsystems, "limits": limits, "settings": settings}
    if coupled:
        tables["parts"] = [{"component": "X", "stock": 6, "fixed_cost": 1.5}]
        tables["rules"] = [
            {"rule": '0.1*units(subsystem="a") >= 0.2*used(subsystem="b")'},
            {"rule": "kinds(component) <= 2"},
        ]
    return rrap.from_tables(**tables)


def one_part_each(unreliabilities, limits, formula=None, **amounts):
    components = [
        {"subsystem": f"S{i + 1}", "unreliability": q, **{name: row[i] for name, row in amounts.items()}}
        for i, q in enumerate(unreliabilities)
    ]
    rows = [{"resource": name, "limit": limit, "formula": formula} for name, limit in limits.items()]
    return rrap.from_tables(components=components, limits=rows)


def units_of(result):
    return tuple(row["units"] for row in result.design.to_rows())
