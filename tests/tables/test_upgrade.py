"""A file that is marked as format 1 or 2 opens whole and keeps its meaning. One with no mark has today's."""

import math
from pathlib import Path

import pytest
from tables.samples import CLEAN, HEADER, ROWS, parts_of, records, stops_of, write_workbook

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of

STORED = Path(__file__).parent


def marked(version, column, value, **tables):
    settings = {"format": version} | tables.pop("settings", {})
    return rrap.from_tables(components=[row | {column: value} for row in records()], settings=settings, **tables)


@pytest.mark.parametrize(("version", "cost"), [(1, 1200 + 2400.5 + 300), (2, 0), (None, 0)])
def test_installed_was_min_units_in_format_1(version, cost):
    problem = marked(version, "Installed", 1, settings={"minimize": "cost", "target": 0})
    assert rrap.solve(problem).design.usage["cost"] == cost


def test_a_name_that_has_gained_a_meaning_stays_the_users_own():
    """Never rewrite the stored files: the releases of their formats wrote them."""
    problem = rrap.read(STORED / "format2/later-names.xlsx")
    design = rrap.evaluate(problem, {"fan": 2}).design
    assert design.reliability == pytest.approx(1 - (1 - math.exp(-0.1)) ** 2, rel=1e-14, abs=0)
    assert design.usage == {"cost": pytest.approx(2 * 10 * 1.25)}  # duty is a customs duty, in the formula


@pytest.mark.parametrize(("version", "column"), [(1, "age"), (1, "fail_to_start"), (2, "duty"), (2, "QPA"), (2, "CCF")])
def test_its_unused_numbers_stop_the_run_and_offer_both_ways(version, column, tmp_path):
    problem = marked(version, column, 1)
    assert "--set format=3" in stops_of(problem)
    assert f"--ignore {column}" in stops_of(problem)
    with pytest.raises(rrap.InputError, match=f"--ignore {column}"):  # a copy in today's format would lose the stop
        problem.save(tmp_path / "copy.json")
    assert parts_of(problem.replace(ignore=[column])) == parts_of(rrap.from_tables(components=records()))
    assert not problem.replace(ignore=[column]).reading.stops


def test_the_format_can_be_raised_without_an_edit():
    rows = [{"subsystem": "a", "failure_rate": 1e-3, "duty": 0.5}]
    problem = rrap.from_tables(components=rows, settings={"mission_time": 100, "format": 2})
    assert rrap.evaluate(problem.replace(format=3), [1]).reliability == pytest.approx(math.exp(-0.05))


def test_a_later_table_is_an_unread_sheet(tmp_path):
    sheets = {"components": [HEADER, *ROWS], "settings": [["format", 1]], "Demand": [["level", "share"], [5, 1]]}
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets))
    assert "demand" not in data_of(problem).tables
    assert "--set format=3" in stops_of(problem)


@pytest.mark.parametrize("name", ["a.xlsx", "a.json", "folder"])
def test_own_columns_stay_so_when_saved(tmp_path, name):
    marked(1, "age", "old").save(tmp_path / name)
    again = rrap.read(tmp_path / name)
    assert (list(again.components["age"]), again.reading.ignored, again.reading.stops) == (["old"] * 3, ["age"], ())


@pytest.mark.parametrize("version", [1, 2, None])
def test_a_resource_keeps_its_name(version):
    assert [part[3] for part in parts_of(marked(version, "age", 3, limits={"age": 20}))] == [(3,)] * 3


@pytest.mark.parametrize("default", [None, True, False])
@pytest.mark.parametrize(("strategy", "mixes"), [("cold", False), ("active", True)])
def test_mixing_had_no_effect_on_standby(default, strategy, mixes):
    subsystems = [{"subsystem": "pump", "strategy": strategy, "mixing": True}]
    problem = marked(2, "note", "", subsystems=subsystems, settings={"mixing": default})
    assert data_of(problem).system.subsystems[0].can_mix == mixes


def test_bare_hours_that_a_release_saved_are_hours(tmp_path):
    sheets = {
        "components": [["subsystem", "failure_rate"], ["a", 0.3]],
        "settings": [["mission_time", 1], ["format", 1]],
    }
    assert not rrap.read(write_workbook(tmp_path / "a.xlsx", sheets)).reading.stops


def test_an_underscore_did_not_hide_a_table(tmp_path):
    sheets = {"components": CLEAN["components"], "_limits": CLEAN["limits"], "settings": [["format", 2]]}
    problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets))
    assert "--rename _limits=limits" in stops_of(problem)
    for settled in (problem.replace(rename={"_limits": "limits"}), problem.replace(ignore="_limits")):
        assert not settled.reading.stops
    assert len(problem.replace(rename={"_limits": "limits"}).limits) == 2


def test_the_targets_of_a_report_of_format_2_are_in_targets1():
    problem = rrap.read(STORED / "format2/report.xlsx")
    assert problem.to_tables()["targets"].to_dict("records") == [{"mission_time": 100, "target": 0.999}]
    assert (problem.reading.stops, problem.reading.notice) == ((), "")
