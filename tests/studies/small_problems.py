"""Seeded problems of every kind that the studies treat differently, each with all its feasible designs."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field

import oracle

import rrap_pyomo as rrap

KINDS = ["series", "gates", "bridge", "rules", "customized"]
BRIDGE = [("s", "a"), ("s", "b"), ("a", "t"), ("b", "t"), ("a", "b")]
BRIDGE_PATHS = [{"S1", "S3"}, {"S2", "S4"}, {"S1", "S5", "S4"}, {"S2", "S5", "S3"}]


@dataclass
class Case:
    tables: dict
    enumerated: dict = field(default_factory=dict)  # what the oracle needs beside the tables
    customize: Callable | None = None

    @property
    def problem(self):
        return rrap.from_tables(**self.tables)

    def designs(self, **changed):
        return list(oracle.feasible_designs(self.tables | changed, **self.enumerated))

    def best(self, **changed):
        return oracle.best_design(self.tables | changed, **self.enumerated)


def units_of(design):
    return {(row["subsystem"], row["component"]): row["units"] for row in design.to_rows()}


def nonzero(units):
    return {row: count for row, count in units.items() if count}


def case(kind, seed, minimize=False):
    rng = random.Random(seed)
    if kind == "series":
        return Case(oracle.random_series(rng, minimize, subsystems=2))
    size = {"bridge": 5, "gates": 4}.get(kind, 3)
    components = [
        {"subsystem": f"S{i + 1}", "component": name, "reliability": rng.randint(60, 97) / 100}
        | {"cost": rng.randint(1, 6) / 10, "weight": rng.randint(1, 5)}
        for i in range(size)
        for name in ("AB" if size == 3 or i < 6 - size else "A")
    ]
    limits = [{"resource": "cost", "limit": size * 6 / 10}, {"resource": "weight", "limit": size * 5}]
    settings = {"max_units": 2}
    if minimize:
        settings |= {"minimize": "cost", "target": rng.choice([0.7, 0.8]) if size == 3 else 0.93}
    tables = {"components": components, "limits": limits[minimize:], "settings": settings}
    if kind == "gates":
        settings["structure"] = "parallel(series(S1, S2), series(S3, S4))"
        return Case(tables, {"works": lambda up: {"S1", "S2"} <= up or {"S3", "S4"} <= up})
    if kind == "bridge":
        settings |= {"source": "s", "sink": "t"}
        tables["subsystems"] = [{"subsystem": f"S{i + 1}", "from": a, "to": b} for i, (a, b) in enumerate(BRIDGE)]
        return Case(tables, {"works": lambda up: any(path <= up for path in BRIDGE_PATHS)})

    def total(units, name):
        return sum(count for (_, part), count in units.items() if part == name)

    enumerated = {
        "allowed": lambda units: total(units, "A") <= 2,
        "extra_usage": lambda units: {"weight": 2 * (units["S1", "B"] > 0)},
    }

    def customize(model):
        import pyomo.environ as pyo

        model.stock = pyo.Constraint(expr=sum(model.units[f"S{i}", "A"] for i in (1, 2, 3)) <= 2)
        model.usage["weight"] += 2 * model.used["S1", "B"]

    if kind == "customized":
        return Case(tables, enumerated, customize)
    tables["rules"] = [{"rule": 'units(component="A") <= 2'}]
    tables["parts"] = [{"component": "B", "fixed_weight": 2}]
    return Case(tables, enumerated | {"extra_usage": lambda units: {"weight": 2 * (total(units, "B") > 0)}})


def ranged():
    """Two subsystems whose unit reliability is a decision, at a cost of n / (1 - r) each."""
    return rrap.from_tables(
        components=[{"subsystem": name, "reliability_min": 0.5, "reliability_max": 0.99} for name in "ab"],
        limits=[{"resource": "cost", "limit": 40, "formula": "n/(1-r)"}],
        settings={"max_units": 1},
    )


def pair(**settings):
    """One place, and two parts for it."""
    components = [
        {"subsystem": "a", "component": name, "reliability": r, "cost": cost}
        for name, r, cost in (("good", 0.99, 5), ("cheap", 0.8, 2))
    ]
    return rrap.from_tables(components=components, limits=[{"resource": "cost", "limit": 5}], settings=settings)
