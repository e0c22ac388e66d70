"""Duty, parts lists and one-shot items, against closed forms."""

import math

import pytest
from tables.samples import refusal

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.tables.building.parts_lists import listed_parts

MISSION = {"mission_time": 1000}


def chance(rows, units=1, settings=MISSION, **tables):
    problem = rrap.from_tables(components=[{"subsystem": "a"} | row for row in rows], settings=settings, **tables)
    return rrap.evaluate(problem, {"a": units}).reliability


def exactly(value):
    return pytest.approx(value, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("life", "expected"),
    [
        ({"mtbf": 2000}, math.exp(-0.125)),
        ({"failure_rate": 4e-4, "dormant_rate": 4e-5}, math.exp(-0.1 - 0.03)),
        ({"shape": 2, "scale": 500}, math.exp(-0.25)),
        ({"shape": 2, "scale": 500, "installed": 1, "age": 500}, math.exp(1 - 1.5**2)),
        ({"life": "erlang", "shape": 2, "failure_rate": 4e-3}, 2 * math.exp(-1)),
    ],
)
def test_a_unit_ages_only_while_it_runs(life, expected):
    assert chance([life | {"duty": "25%"}]) == exactly(expected)
    assert chance([life], subsystems=[{"subsystem": "a", "duty": 0.25}]) == exactly(expected)


def test_duty_under_repair_and_a_row_that_has_its_own():
    row = {"failure_rate": 4e-3, "dormant_rate": 4e-4, "mttr": 100, "duty": 0.25}
    assert chance([row], settings={}, subsystems=[{"subsystem": "a", "duty": 0.9}]) == exactly(1 / 1.13)


def test_a_bare_probability_takes_no_duty():
    assert "duty with a bare probability" in refusal(chance, [{"reliability": 0.9, "duty": 0.5}])


BOARD = [
    {"component": "capacitor", "QPA": 4, "failure_rate": 1e-5, "mttr": 2, "cost": 1, "vendor": "A"},
    {"component": "fan", "QPA": 2, "mtbf": 10_000, "duty": 0.3, "mttr": 12, "cost": 5, "vendor": "B"},
    {"component": "capacitor", "QPA": 0, "cost": 99},
]


def test_a_parts_list_is_one_unit():
    assert chance(BOARD, 2) == exactly(1 - (1 - math.exp(-0.1)) ** 2)
    assert chance(BOARD, settings={}) == exactly(1 / (1 + 4e-5 * 2 + 6e-5 * 12))
    assert chance([{"qpa": 3, "reliability": 0.9}, {"qpa": 1, "unreliability": 0.2}]) == exactly(0.9**3 * 0.8)
    assert 1 - chance([{"qpa": 3, "unavailability": 1e-9}], settings={}) == pytest.approx(3e-9, rel=1e-6, abs=0)


def test_the_design_counts_whole_units_beside_ordinary_subsystems():
    rows = [{"subsystem": "board"} | row for row in BOARD]
    rows += [
        {"subsystem": "pump", "component": name, "reliability": r, "cost": 1} for name, r in (("A", 0.8), ("B", 0.99))
    ]
    problem = rrap.from_tables(components=rows, limits={"cost": 29}, settings=MISSION)
    design = rrap.solve(problem).design
    assert [(row["component"], row["units"]) for row in design.to_rows()] == [("board", 2), ("B", 1)]
    assert design.usage == {"cost": 2 * 14 + 1}
    assert [line.share for line in listed_parts(data_of(problem).tables)] == pytest.approx([0.4, 0.6, 0])


def test_a_scenario_changes_one_line():
    rows = [{"subsystem": "a"} | row for row in BOARD[:2]]
    problem = rrap.from_tables(components=rows, settings=MISSION, scenarios=[{"scenario": "more", "fan.qpa": 4}])
    assert rrap.evaluate(problem.scenarios()["more"], [1]).reliability == exactly(math.exp(-0.16))


def test_a_column_of_line_totals_is_harmless_if_it_agrees():
    rows = [{"qpa": 4, "FIT": 10, "Total FIT": 40}, {"qpa": 2, "FIT": 30, "Total FIT": 60}]
    assert chance(rows) == exactly(math.exp(-1e-4))
    assert "nothing uses" in refusal(chance, [rows[0], rows[1] | {"Total FIT": 90}])


@pytest.mark.parametrize(
    ("line", "tables", "words"),
    [
        ({"mtbf": 9000}, {}, "is empty, but other rows"),
        ({"qpa": 1, "reliability": 0.9}, {}, "no model for a reliability beside a rate"),
        ({"qpa": 1, "shape": 2, "scale": 9000}, {}, "no model for a life that ages"),
        ({"qpa": 1}, {}, "does not say how reliable"),
        ({"qpa": 1, "mtbf": 9000, "max_units": 3}, {}, "two values"),
        ({"qpa": 1, "mtbf": 9000}, {"limits": {"cost": 9}}, "zero or unknown"),
        ({"qpa": 1, "mtbf": 9000, "cost": 1}, {"limits": [{"resource": "x", "formula": "n^cost"}]}, "the parameter"),
    ],
)
def test_what_a_parts_list_cannot_hold(line, tables, words):
    message = refusal(chance, [{"qpa": 2, "mtbf": 9000, "cost": 1, "max_units": 2}, line], **tables)
    assert words in message
    assert "\n\n" not in message


def test_a_one_shot_item_is_the_same_at_every_time():
    rows = [{"subsystem": "release", "reliability": 0.9, "cost": 1}, {"subsystem": "radio", "mtbf": 1000, "cost": 1}]
    settings = MISSION | {"minimize": "cost", "target": 0.3}
    problem = rrap.from_tables(components=rows, settings=settings, targets=[{"time": 1, "target": 0.99}])
    # Two releases give exactly 0.99 before the radio counts, so the early target needs a third.
    assert rrap.solve(problem).design.to_vector() == [3, 1]
    late = [{"time": 2000, "target": 0.1}]
    assert "only up to the setting" in refusal(rrap.from_tables, components=rows, settings=settings, targets=late)
