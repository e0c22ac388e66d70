"""Exported files, read by highspy alone."""

import random
import re

import highspy
import pyomo.environ as pyo
import pytest
from models.coupling import with_rules
from oracle import best_design, feasible_designs, random_series

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import main
from rrap_pyomo.exact.milp import export


def units_in(path):
    """The optimal units by (subsystem, component), at HiGHS's own tolerances; None if the model is infeasible."""
    highspy.Highs.resetGlobalScheduler(False)
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0, "threads": 1}.items():
        highs.setOptionValue(option, value)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    names = (re.fullmatch(r"units\((.*),(.*)\)", name) for name in highs.getLp().col_names_)
    return {
        name.groups(): round(value) for name, value in zip(names, highs.getSolution().col_value, strict=True) if name
    }


@pytest.mark.parametrize("seed", [*range(18), 129])
def test_the_file_gives_the_optimum(seed, tmp_path, caplog):
    rng = random.Random(seed)
    tables = random_series(rng, minimize=seed % 2 == 1)
    meaning = with_rules(tables, rng) if rng.random() < 0.4 else {}
    formulation, path = ["choice", "piecewise", "binary"][seed % 3], tmp_path / rng.choice(["m.lp", "m.mps"])
    tables["settings"]["mixing"] = formulation == "choice"
    rrap.export(rrap.from_tables(**tables), path, formulation)
    assert not caplog.records
    units, best = units_in(path), best_design(tables, **meaning)
    if best is None:
        assert units is None
        return
    (found,) = [design for design in feasible_designs(tables, **meaning) if design.units == units]
    if seed % 2:
        assert found.usage["cost"] == best.usage["cost"]
    else:
        assert found.unreliability / best.unreliability < 1 + 1e-9


def pair(first="a", second="b", cost=1, **settings):
    return rrap.from_tables(
        components=[
            {"subsystem": first, "component": "P", "reliability": 0.8, "cost": cost},
            {"subsystem": second, "component": "P", "reliability": 0.9, "cost": 1},
        ],
        limits=[{"resource": "cost", "limit": 4}],
        settings={"max_units": 3, **settings},
    )


def test_a_design_over_the_limit_by_less_than_any_tolerance_is_shut_out(tmp_path):
    rrap.export(pair(cost=1.00000000001), tmp_path / "m.lp")
    assert units_in(tmp_path / "m.lp") == {("a", "P"): 2, ("b", "P"): 1}


def test_a_network(tmp_path):
    rrap.export(pair(structure="parallel(a, b)"), tmp_path / "m.mps")
    assert units_in(tmp_path / "m.mps") == {("a", "P"): 1, ("b", "P"): 3}


def test_a_model_goes_with_its_additions(tmp_path):
    model = rrap.build_model(pair())
    model.spare = pyo.Var(domain=pyo.Binary)
    model.one_pump = pyo.Constraint(expr=model.units["a", "P"] <= 1 + model.spare)
    model.usage["cost"] += 2 * model.spare
    rrap.export(model, tmp_path / "m.lp")
    assert units_in(tmp_path / "m.lp") == {("a", "P"): 1, ("b", "P"): 3}
    assert "one_pump" in (tmp_path / "m.lp").read_text()


@pytest.mark.parametrize("suffix", [".lp", ".MPS"])
def test_any_names_stay_apart_and_readable(suffix, tmp_path):
    path = tmp_path / f"m{suffix}"
    rrap.export(pair("Pompe à eau: 1", "泵 <= 2", name="=1+1\nEnd"), path)
    assert units_in(path.rename(path.with_suffix(suffix.lower()))) == {("Pompe_a_eau_1", "P"): 2, ("u6cf5_2", "P"): 2}
    rrap.export(pair("a+", "a-"), path := tmp_path / "twins.lp")
    assert len(set(re.findall(r"units\(a,P\)\S*", path.read_text()))) == 2


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_long_names_in_another_script_stay_short_and_apart(suffix, tmp_path):
    stem = "Насосная станция первого подъёма "
    rrap.export(pair(stem + "север", stem + "юг", name=stem * 3), path := tmp_path / f"m{suffix}")
    assert sorted(units_in(path).values()) == [2, 2]
    assert max(map(len, path.read_text().split())) < 100


def test_a_model_of_two_blocks_goes_with_its_objective(tmp_path):
    model = pyo.ConcreteModel()
    model.north, model.south = rrap.block(pair()), rrap.block(pair("c", "d"))
    model.budget = pyo.Constraint(expr=model.north.usage["cost"] + model.south.usage["cost"] <= 7)
    model.goal = pyo.Objective(expr=model.north.loss + 2 * model.south.loss)
    rrap.export(model, tmp_path / "m.lp")
    assert units_in(tmp_path / "m.lp") == {("0,a", "P"): 2, ("0,b", "P"): 1, ("1,c", "P"): 2, ("1,d", "P"): 2}


def test_the_command(tmp_path, capsys, caplog):
    def status(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["export", *arguments])
        return stop.value.code

    assert status("singh", "-o", str(tmp_path / "m.lp")) == 0
    expected = {
        (row["subsystem"], row["component"]): row["units"] for row in rrap.solve(rrap.example("singh")).design.to_rows()
    }
    assert list(units_in(tmp_path / "m.lp").values()) == list(expected.values())
    assert status("fyffe", "--formulation", "binary", "-o", str(tmp_path / "b.lp")) == 2
    assert 'Export the formulation "choice"' in capsys.readouterr().err
    assert status("singh", "-o", str(tmp_path / "m.txt")) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["m.lp"]
    assert not caplog.records


def test_whole_numbers_have_no_point_as_exact_scip_needs(tmp_path):
    rrap.export(pair("1.0", cost=1.5), tmp_path / "m.lp")
    text = (tmp_path / "m.lp").read_text()
    assert "units(1.0,P)" in text
    assert not [word for word in text.split() if re.fullmatch(r"[+-]?\d+\.0", word)]


def test_chords_that_no_trial_has_confirmed_are_not_written(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "_MOST_OPTIONS_TRIED", 1)
    rrap.export(pair(), tmp_path / "exact.lp")
    with pytest.raises(rrap.InputError, match="too large to confirm"):
        rrap.export(pair(minimize="life_cycle_cost", failure_cost=50), tmp_path / "chords.lp")
