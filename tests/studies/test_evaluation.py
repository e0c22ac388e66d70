"""Designs of the user's own: in the short forms that people write, and several side by side."""

import json

import numpy as np
import pandas as pd
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import main

PLANT = rrap.from_tables(
    components=[
        {"subsystem": "pump", "component": "A", "reliability": 0.9, "cost": 3},
        {"subsystem": "pump", "component": "B", "reliability": 0.8, "cost": 2},
        {"subsystem": "fan", "component": "F", "reliability": 0.7, "cost": 1},
    ],
    limits=[{"resource": "cost", "limit": 8}],
)
BEST = (1 - 0.1 * 0.2) * (1 - 0.3**3)  # A and B with three fans; two of A with two fans give 0.9009
OPTIONS = [
    {"run": run, "subsystem": subsystem, "component": part, "units": units}
    for run, pumps, fans in (("cheap", 1, 1), ("doubled", 2, 2), ("lavish", 3, 3))
    for subsystem, part, units in (("pump", "A", pumps), ("fan", "F", fans))
]


@pytest.mark.parametrize(
    "design",
    [
        [1, 1, 2],
        (1, 1, 2),
        np.array([1.0, 1.0, 2.0]),
        pd.Series([1, 1, 2]),
        [[1, 1], [2]],
        [[1, 1], 2],
        {"pump": {"A": 1, "B": 1}, "fan": 2},
        {("pump", "A"): 1, ("pump", "B"): np.int64(1), ("fan", "F"): 2},
    ],
    ids=repr,
)
def test_a_vector_or_a_dict_is_a_design(design):
    assert rrap.evaluate(PLANT, design).reliability == pytest.approx(0.98 * 0.91)
    assert rrap.solve(PLANT, start=design, time_limit=0).reliability >= 0.98 * 0.91 * (1 - 1e-12)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ([2, 2], "3 components rows"),
        ([[1], [1, 2]], "lengths"),
        ([1, 0.5, 2], "whole"),
        ([1, -1, 2], "units"),
        ({"pump": 2, "fan": 1}, "several parts"),
        ({"pmup": {"A": 1}}, "pump"),
    ],
)
def test_a_vector_or_dict_that_does_not_fit_is_refused(design, words):
    with pytest.raises(rrap.InputError, match=words):
        rrap.evaluate(PLANT, design)


def test_with_ranges_a_design_is_the_pair_n_and_r():
    n, r = [3, 2, 2, 3, 3], [0.77, 0.87, 0.9, 0.71, 0.78]
    expected = np.prod(1 - (1 - np.array(r)) ** n)
    assert rrap.evaluate("rrap-series", (n, r)).reliability == pytest.approx(expected)
    with pytest.raises(rrap.InputError, match=r"\(n, r\)"):
        rrap.evaluate("rrap-series", n)


def test_several_designs_stand_side_by_side():
    found = rrap.evaluate(PLANT, OPTIONS)
    assert {name: each.status for name, each in found.results.items()} == {
        "cheap": "feasible",
        "doubled": "feasible",
        "lavish": "infeasible",
    }
    assert [each.reliability for each in found.results.values()] == pytest.approx([0.63, 0.99 * 0.91, 0.999 * 0.973])
    assert "over its limit of 8 by 4" in " ".join(found.to_frame().iloc[2].astype(str))
    assert "optim" not in str(found)


def test_the_optimum_stands_beside_them_on_request():
    found = rrap.evaluate(PLANT, OPTIONS, optimum=True)
    assert (found.results["optimum"].status, found.complete) == ("optimal", True)
    assert found.results["optimum"].reliability == pytest.approx(BEST)
    assert {"subsystem": "fan", "component": "F", "from": 3, "to": 1} in found.to_dict()["designs"][0]["changes"]


def test_a_design_without_a_proof_is_not_called_the_optimum():
    problem = rrap.generate(200, resources=5, decimals=2)
    found = rrap.evaluate(problem, [1, 0, 0, 0] * 200, optimum=True, time_limit=0)
    assert (list(found.results), found.complete) == (["yours", "best found"], False)


def test_a_run_named_optimum_keeps_its_own_result():
    rows = [row | {"run": "optimum"} for row in OPTIONS[:2]]
    results = rrap.evaluate(PLANT, rows, optimum=True).results
    assert [each.reliability for each in results.values()] == pytest.approx([0.63, BEST])


def test_a_row_of_no_run_is_refused():
    with pytest.raises(rrap.InputError, match="run is empty"):
        rrap.evaluate(PLANT, [*OPTIONS, {"subsystem": "pump", "component": "B", "units": 1}])


def test_the_command_shows_them_and_writes_every_form(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    PLANT.save("plant.json")
    pd.DataFrame(OPTIONS).to_csv("mine.csv", index=False)
    outputs = [word for form in ("xlsx", "html", "json", "csv") for word in ("-o", f"out.{form}")]
    with pytest.raises(SystemExit) as stop:
        main(["evaluate", "plant.json", "mine.csv", "--optimum", *outputs])
    out = capsys.readouterr().out
    assert stop.value.code == 0 and all(name in out for name in ("cheap", "doubled", "lavish", "optimum"))
    assert json.loads((tmp_path / "out.json").read_text())["best"]["reliability"] == pytest.approx(BEST)
    assert "lavish" in (tmp_path / "out.html").read_text(encoding="utf-8")
    assert rrap.solve("out.xlsx").reliability == pytest.approx(BEST)
