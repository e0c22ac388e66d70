"""Seeded rules and users' constraints, each in the package's terms and as plain Python for the oracle."""

import pyomo.environ as pyo
from oracle import exact


def with_rules(tables, rng):
    """Give the problem vendors, stock, fixed charges and rules. Returns the oracle's keywords."""
    rows = tables["components"]
    names = sorted({row["component"] for row in rows})
    subsystems = sorted({row["subsystem"] for row in rows})
    vendor = {name: rng.choice("XYZ") for name in names}
    parts = [{"component": name, "vendor": vendor[name]} for name in names]
    for part in parts:
        if rng.random() < 0.4:
            part["stock"] = rng.randint(1, 6)
        if rng.random() < 0.5:
            part["fixed_cost"] = rng.choice(rows)["cost"]
    a, b, where, most = rng.choice(names), rng.choice(names), rng.choice(subsystems), rng.randint(1, 4)

    def total(units, component=None, subsystem=None):
        return sum(n for (s, c), n in units.items() if component in (None, c) and subsystem in (None, s))

    def vendors(units, subsystem=None):
        return len({vendor[c] for (s, c), n in units.items() if n and subsystem in (None, s)})

    rules = rng.sample(
        [
            ("kinds(vendor) <= 1", lambda u: vendors(u) <= 1),
            (f'kinds(vendor, subsystem="{where}") >= 2', lambda u: vendors(u, where) >= 2),
            (f'used(component="{a}") <= used(component="{b}") + 0', lambda u: not total(u, a) or total(u, b) > 0),
            (f'units(component="{a}") >= {most}', lambda u: total(u, a) >= most),
            (f'units(subsystem="{where}") = {most}', lambda u: total(u, subsystem=where) == most),
            (
                f'0.3*units(component="{a}") - 0.7*used(component="{b}") <= 0.2',
                lambda u: 3 * total(u, a) - 7 * (total(u, b) > 0) <= 2,
            ),
        ],
        rng.randint(0, 2),
    )
    tables["parts"] = parts
    if rules:
        tables["rules"] = [{"rule": text} for text, _ in rules]

    def allowed(units):
        in_stock = all(total(units, part["component"]) <= part.get("stock", 99) for part in parts)
        return in_stock and all(holds(units) for _, holds in rules)

    def charges(units):
        return {"cost": sum(exact(part.get("fixed_cost", 0)) for part in parts if total(units, part["component"]))}

    return {"allowed": allowed, "extra_usage": charges}


def amend(model, tables, rng):
    """Add to the model as a user might. Returns the oracle's keywords."""
    rows = [(row["subsystem"], row["component"]) for row in tables["components"]]
    a, b = rng.sample(rows, 2)
    price, most = min(row["cost"] for row in tables["components"]), rng.randint(1, 3)
    checks, extras = [], []
    for change in rng.sample(["sum", "fix", "ban", "bound", "either", "fee", "discount", "peak", "even"], 2):
        if change == "sum":
            model.stock = pyo.Constraint(expr=model.units[a] + model.units[b] <= most)
            checks.append(lambda u: u[a] + u[b] <= most)
        elif change == "fix":
            model.units[a].fix(most)
            checks.append(lambda u: u[a] == most)
        elif change == "ban":
            model.used[b].fix(most % 2)
            checks.append(lambda u: (u[b] > 0) == most % 2)
        elif change == "bound":
            model.units[b].setlb(1)
            checks.append(lambda u: u[b] >= 1)
        elif change == "either":
            model.either = pyo.Constraint(expr=model.used[a] + model.used[b] == 1)
            checks.append(lambda u: (u[a] > 0) + (u[b] > 0) == 1)
        elif change == "fee":
            model.usage["cost"] += price * model.used[a]
            extras.append(lambda u: exact(price) * (u[a] > 0))
        elif change == "discount":
            model.bulk = pyo.Var(domain=pyo.Binary)
            model.earned = pyo.Constraint(expr=2 * model.bulk <= model.units[b])
            model.usage["cost"] -= 2 * price * model.bulk
            extras.append(lambda u: -2 * exact(price) * (u[b] >= 2))
        elif change == "peak":
            model.peak = pyo.Var()
            model.peaks = pyo.Constraint(rows, rule=lambda m, *row: m.units[row] <= m.peak)
            model.usage["cost"] += price * model.peak
            extras.append(lambda u: exact(price) * max(u.values()))
        else:
            model.pairs = pyo.Var(domain=pyo.NonNegativeIntegers)
            model.even = pyo.Constraint(expr=model.units[a] == 2 * model.pairs)
            checks.append(lambda u: u[a] % 2 == 0)
    return {
        "allowed": lambda units: all(check(units) for check in checks),
        "extra_usage": lambda units: {"cost": sum(extra(units) for extra in extras)},
    }


def roughen(tables, rng):
    """Bring in perfect, dead, free and installed parts, empty subsystems, and no target."""
    for row in tables["components"]:
        twist = rng.choice(["perfect", "dead", "poor", "free", "installed", *[""] * 7])
        if twist in ("perfect", "dead", "poor"):
            row["unreliability"] = {"perfect": 0, "dead": 1, "poor": 1 - 2.0 ** -rng.choice([3, 10, 15])}[twist]
        elif twist == "free":
            row["cost"] = 0
        elif twist == "installed" and row["component"] == "A":
            row["min_units"] = 1
    if rng.random() < 0.4:
        tables["settings"]["min_units"] = rng.choice([0, 2])
    if "target" in tables["settings"] and rng.random() < 0.5:
        tables["settings"]["target"] = rng.choice([0, 0.001, 0.5, 1])
