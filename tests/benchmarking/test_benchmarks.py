"""docs/benchmarks.md is true, and lists every bundled benchmark."""

import re
from functools import cache
from pathlib import Path

import pytest

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of

PAGE = (Path(__file__).parents[2] / "docs" / "benchmarks.md").read_text("utf-8")
ROWS = [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in re.findall(r"^\| `.*", PAGE, re.MULTILINE)]

example = cache(rrap.example)


@cache
def variants(name):
    return example(name).scenarios() or {"": example(name)}


def reference(name):
    return data_of(example(name)).tables["settings"]["reference"]


def test_every_benchmark_and_scenario_has_one_row():
    names = [name for name in rrap.examples() if not reference(name).startswith("Invented")]
    assert sorted(row[:2] for row in ROWS) == sorted([name, scenario] for name in names for scenario in variants(name))


@pytest.mark.parametrize(
    ("name", "scenario", "objective", "optimum", "data"), ROWS, ids=[" ".join(r[:2]) for r in ROWS]
)
def test_the_listed_optimum_is_proven(name, scenario, objective, optimum, data):
    result = rrap.solve(variants(name)[scenario])
    assert result.status == "optimal"
    assert objective == ("Least cost" if data_of(variants(name)[scenario]).system.minimises else "Reliability")
    if objective == "Reliability":
        rounding = 0.5 * 10.0 ** (2 - len(optimum))
        assert result.reliability - rounding <= float(optimum) <= result.bound + rounding
    else:
        assert result.usage["cost"] == pytest.approx(float(optimum), rel=1e-12, abs=0)
    assert (data == "Unchecked") == ("Unchecked" in reference(name))
    assert data != "Unchecked" or "published" not in data_of(example(name)).tables


def test_coit_has_the_costs_and_weights_of_fyffe():
    coit, fyffe = (example(name).to_tables()["components"][["cost", "weight"]] for name in ("coit", "fyffe"))
    assert len(coit) == 48 and coit.equals(fyffe)
