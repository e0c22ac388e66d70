"""`ignore` and `rename`, as keywords and as settings, and what is read without them."""

import pytest
from tables.samples import CLEAN, meaning_of, records, refusal, stops_of, with_column, write_workbook

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of


def test_a_header_keeps_its_unit_under_its_new_name():
    rows = [{"Room": "a", "Life (years)": 2}]
    problem = rrap.from_tables(
        components=rows, settings={"Span": 9}, rename={"room": "subsystem", "Life": "mtbf", "Span": "mission_time"}
    )
    assert problem.components.to_dict("records") == [{"subsystem": "a", "mtbf": 17_520}]
    assert data_of(problem).system.mission_time == 9


def test_the_settings_may_say_it_themselves(tmp_path):
    sheets = with_column("components", "Qty", 4) | {"Caps": CLEAN["subsystems"], "components2": [["x", 1]]}
    sheets |= {"Inputs": [["ignore", "Qty, components2"], ["rename", "Caps=subsystems"]]}
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets), rename={"Inputs": "settings"})
    assert (data_of(problem).system.subsystems[0].required, problem.reading.ignored) == (2, ["Qty", "components2"])


def test_replace_reads_what_was_read_then_and_keeps_every_change(tmp_path):
    sheets = CLEAN | with_column("components", "Existing", 1) | {"scenarios": [["scenario", "cost"], ["lean", 5000]]}
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets), max_units=5)
    (tmp_path / "a.xlsx").unlink()
    lean = problem.scenarios()["lean"].replace({"weight": 30}).replace(rename={"Existing": "installed"})
    pump = data_of(lean).system.subsystems[0]
    assert (pump.parts[0].installed, pump.max_units, list(lean.limits["limit"])) == (1, 5, [5000, 30])


@pytest.mark.parametrize("name", ["a.xlsx", "a.json", "folder"])
def test_ignore_wins_over_our_names_and_is_saved(tmp_path, name):
    rows = [row | {"Max": 1, "Size, overall": 3} for row in records()]
    tables = {"components": rows, "settings": {"required": 3}, "design": [{"subsystem": "valve", "Qty": 1}]}
    problem = rrap.from_tables(**tables, ignore=["Max", "required", "Size, overall"]).replace(required=2)
    problem.save(tmp_path / name)
    for each in (problem, rrap.read(tmp_path / name)):
        pump = data_of(each).system.subsystems[0]
        assert (pump.parts[0].max_units, pump.required, list(each.components["Max"])) == (None, 2, [1, 1, 1])


def test_a_name_that_meets_nothing_stops_the_run():
    assert 'ignore names "wieght"' in stops_of(rrap.from_tables(components=records(), ignore=["wieght"]))
    assert "not two names" in refusal(rrap.from_tables, components=records(), settings={"rename": "cost"})


def test_columns_of_a_subsystem_may_stand_beside_its_parts():
    rows = [row | more for row, more in zip(records(), [{"Required": 2}, {}, {"Standby": "cold"}], strict=True)]
    problem = rrap.from_tables(components=rows, subsystems=[{"subsystem": "Valve", "switch": 0.9}])
    subsystems = [{"subsystem": "pump", "required": 2}, {"subsystem": "valve", "strategy": "cold", "switch": 0.9}]
    assert meaning_of(problem) == meaning_of(rrap.from_tables(components=records(), subsystems=subsystems))
    rows[1]["Required"] = 3
    assert "two values" in refusal(rrap.from_tables, components=rows)


def test_the_measure_follows_from_the_data_until_it_is_stated():
    problem = rrap.from_tables(components=[{"subsystem": "a", "mtbf": 900, "mttr": 100}])
    assert rrap.evaluate(problem, [1]).reliability == pytest.approx(0.9)
    assert data_of(problem.replace(mission_time=9)).system.measure == "reliability"
    rows = [{"subsystem": "a", "availability": 0.9}]
    assert "--set measure=availability" in refusal(rrap.from_tables, components=rows, settings={"mission_time": 9})


def test_a_safety_function_as_its_engineers_type_it():
    components = [
        {
            "Device": "valve",
            "λDU (FIT)": 250,
            "λD (FIT)": 250,
            "MTTR": 8,
            "β": 0.1,
            "Type": "A",
            "Architecture": "1OO2, 2-o-o-3",
        }
    ]
    problem = rrap.from_tables(components=components, settings={"test_interval": "0,5; 1 year"})
    assert data_of(problem).system.measure == "pfd"
    assert problem.components[["common_cause", "device_type"]].to_numpy().tolist() == [[0.1, "a"]]
    assert problem.subsystems[["voting", "test_interval"]].to_numpy().tolist() == [["1oo2, 2oo3", "4380, 8760"]]
    assert "one number or a list" in stops_of(problem.replace(test_interval="8,760"))
    assert "no part has a lambda_s" in stops_of(problem.replace({"spurious_trips": 1}))


@pytest.mark.parametrize("name", ["a.xlsx", "a.json"])
def test_a_model_of_your_own_reads_its_rows_as_they_were_typed(tmp_path, name):
    def repaired(units, teams):
        return (units[0]["lambda"] / units[0]["repair"] / teams) ** len(units)

    (tmp_path / "a.csv").write_text("subsystem,lambda,repair,cost,wage\npump,0.1,0.5,30,20\n")
    (tmp_path / "limits.csv").write_text("resource,limit,formula\ncost,100,cost*n + wage*teams\n")
    models = {"repaired": rrap.SubsystemModel(repaired, decisions={"teams": [1, 2]})}
    problem = rrap.read(tmp_path, models=models, model="repaired", max_units=2)
    problem.save(tmp_path / name)
    for each in (problem.replace(max_units=3), rrap.read(tmp_path / name, models=models)):
        assert rrap.solve(each).unreliability == pytest.approx(0.01)
