"""Which format a file has, and the cells that format 2 brings."""

import openpyxl
import pytest
from rrap_pyomo.tables.layouts.sources import read_problem_file
from tables.samples import HEADER, ROWS, parts_of, records, refusal, write_workbook

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.tables.files.records import raw_tables
from rrap_pyomo.tables.loading import load
from rrap_pyomo.tables.rows import Faults, Source
from rrap_pyomo.tables.writing.saving import plain_tables, save_tables
from rrap_pyomo.tables.writing.template import write_template

pytestmark = pytest.mark.filterwarnings("error")


def clean(**tables):
    """The clean tables, with no model built from them."""
    faults = Faults()
    found = load(Source(raw_tables(tables, "", faults)), None, {}, faults)
    faults.raise_any()
    return found


def with_column(name, value):
    return [{**row, name: value} for row in records()]


def test_later_names_stay_notes_with_one_warning(tmp_path):
    sheets = {
        "components": [[*HEADER, "age", "Installed"], *([*row, "old", 1] for row in ROWS)],
        "Demand": [["level"], [5]],
    }
    with pytest.warns(rrap.InputWarning, match='"age".*"Installed".*"Demand".*set format to 2') as caught:
        problem = rrap.read(write_workbook(tmp_path / "a.xlsx", sheets))
    assert len(caught) == 1
    row = data_of(problem).tables["components"][0]
    assert (row.get("age"), row["min_units"], "demand" in data_of(problem).tables) == (None, 1, False)
    assert list(problem.to_tables()["components"]["age"]) == ["old"] * 3
    assert plain_tables(data_of(problem).tables)["settings"]["format"] == 1


@pytest.mark.parametrize(
    "more",
    [
        {"settings": {"format": 2}},
        {"settings": {"years": 10}},
        {"settings": {"minimize": "life_cycle_cost"}},
        {"settings": {"strategy": "cold", "measure": "availability"}},
        {"subsystems": [{"subsystem": "pump", "strategy": "mixed"}]},
        {"subsystems": [{"subsystem": "pump", "strategy": "cold", "common_cause": 0.1}]},
        {"limits": [{"resource": "load", "formula": "max(n, 2)"}]},
        {"limits": [{"resource": "load", "formula": "active * weight"}]},
        {"scenarios": [{"scenario": "hot", "rate_factor": 2}]},
        {"demand": [{"level": 5}]},
    ],
)
def test_what_format_1_refuses_turns_on_format_2(more):
    components = with_column("Age (years)", 2)
    assert clean(components=components, **more)["components"][0]["age"] == 17_520
    if "format" not in more.get("settings", ()):
        more = {**more, "settings": {**more.get("settings", {}), "format": 1}}
        assert "needs format 2" in refusal(clean, components=records(), **more)


def test_availability_is_a_life_only_where_there_is_no_other():
    alone = clean(components=[{"subsystem": "web", "Availability": "99.5%"}])
    assert (alone["components"][0]["availability"], alone["settings"]["measure"]) == (0.995, "availability")
    beside = clean(components=with_column("availability", "in stock"))
    assert "availability" not in beside["components"][0]
    assert "measure" not in beside["settings"]


@pytest.mark.parametrize("settings", [{}, {"format": 2}])
def test_a_resource_keeps_its_name(settings):
    problem = rrap.from_tables(components=with_column("age", 3), limits={"age": 20}, settings=settings)
    assert [part[3] for part in parts_of(problem)] == [(3,)] * 3
    assert "age" not in data_of(problem).tables["components"][0]


@pytest.mark.parametrize("name", ["a.xlsx", "a.json", "folder"])
def test_notes_stay_notes_when_the_format_is_raised(tmp_path, name):
    with pytest.warns(rrap.InputWarning):
        problem = rrap.from_tables(components=with_column("age", "old"), settings={"name": "a"})
    raised = problem.replace(years=5)
    raised.save(tmp_path / name)
    assert plain_tables(data_of(raised).tables)["settings"]["format"] == 2
    assert data_of(rrap.read(tmp_path / name)).tables == data_of(raised).tables


SAFETY = {
    "components": [{"subsystem": "sensor", "λDU (FIT)": 250, "λ_DD": 1e-6, "mttr": 8, "Capacity": "40 m3/h"}],
    "subsystems": [{"subsystem": "sensor", "Voting": "1OO2, 1 out of 3,2-o-o-3", "Test interval (months)": "12, 6"}],
    "settings": {"measure": "pfd", "target": "SIL 2", "test_interval": "0,5; 1 year", "voting": [(1, 1), "2oo2"]},
    "demand": [{"Level (m3/h)": 30, "share": "25%"}, {"Level (m3/h)": 40, "share": "75%"}],
}


def test_cells_of_format_2():
    tables = clean(**SAFETY)
    assert tables["components"] == [
        {"subsystem": "sensor", "lambda_du": 2.5e-7, "lambda_dd": 1e-6, "mttr": 8, "capacity": 40}
    ]
    assert tables["subsystems"][0]["voting"] == ((1, 2), (1, 3), (2, 3))
    assert tables["subsystems"][0]["test_interval"] == (4380, 8760)
    assert tables["settings"] == {"measure": "pfd", "sil": 2, "test_interval": (4380, 8760), "voting": ((1, 1), (2, 2))}
    assert tables["demand"] == [{"level": 30, "share": 25}, {"level": 40, "share": 75}]


@pytest.mark.parametrize("name", ["a.xlsx", "a.json", "folder", "template.xlsx"])
def test_format_2_is_saved_whole(tmp_path, name):
    tables, faults = clean(**SAFETY), Faults()
    write_template(tmp_path / name, tables) if name == "template.xlsx" else save_tables(tables, tmp_path / name)
    again = load(read_problem_file(tmp_path / name, faults)[0], None, {}, faults)
    assert (again, faults.found, faults.doubts) == (tables, {}, [])
    assert again["settings"].units["demand", "level"] == "m3/h"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"demand": [{"level": "3 MW"}]},
            'row 1, column "level":\nlevel is in MW, but capacity in components is in m3/h',
        ),
        ({"demand": [{"level": 3}, {"level": 4, "share": -1}]}, 'row 2, column "share":\nshare is -1'),
        ({"settings": {"voting": "3oo2", "format": 2}}, "no vote of M out of N"),
        ({"settings": {"sil": 5}}, "the levels are 1 to 4"),
        ({"parts": [{"component": "1", "installed": 1}]}, "a column of the components table"),
    ],
)
def test_bad_cells_of_format_2(change, message):
    assert message in refusal(clean, **SAFETY | change)


def test_a_safety_function_as_its_engineers_type_it():
    tables = {
        "components": [{"subsystem": "valve", "λDU": 1e-6, "mttr": 8, "β": 0.1, "βD": 0.02, "cost": 1}],
        "settings": {"measure": "pfd", "test_interval": "8,760", "minimize": "LCC", "years": 5, "trip_cost": 9},
    }
    with pytest.warns(rrap.InputWarning) as caught:
        problem = rrap.from_tables(**tables)
    assert '"8,760" is read as 2 intervals' in str(caught[0].message)
    assert "no part has a lambda_s" in str(caught[1].message)
    assert data_of(problem).tables["components"][0]["common_cause"] == 0.1
    assert data_of(problem).tables["settings"]["minimize"] == "life_cycle_cost"


def test_the_template_has_format_2_and_only_the_first_columns(tmp_path):
    write_template(tmp_path / "a.xlsx", clean(components=records()))
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert ("format", 2) in [row[:2] for row in workbook["settings"].values]
    assert "demand" not in workbook.sheetnames
    assert "lambda_du" not in next(workbook["components"].values)
