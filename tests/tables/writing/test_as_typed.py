"""A saved workbook and a report keep the headers and units that were typed, and read back as the same problem."""

import random

import openpyxl
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of


def problem_tables(problem):
    return {name: rows for name, rows in data_of(problem).tables.items() if name != "design"}


def test_headers_and_units_come_back_as_typed(tmp_path):
    rows = [{"Equipment": "pump", "Price ($)": 3, "MTBF (years)": 2, "MTTR": 8, "Existing": 1}]
    problem = rrap.from_tables(components=rows, settings={"Mission": "18 months"}, rename={"Existing": "installed"})
    problem.save(tmp_path / "a.xlsx")
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert list(workbook["components"].values) == [
        ("Equipment", "Price ($)", "MTBF (years)", "MTTR (h)", "installed"),
        ("pump", 3, 2, 8, 1),
    ]
    assert ("Mission (months)", 18) in workbook["settings"].values


@pytest.mark.parametrize("name", ["a.xlsx", "folder"])
def test_every_digit_survives_the_way_back_to_its_unit(tmp_path, name):
    rng = random.Random(0)
    rows = [{"subsystem": "first", "λ (FIT)": 1.125, "MTTR (days)": 2.125, "CCF (%)": 0.5}]
    rows += [
        {
            "subsystem": n,
            "λ (FIT)": f"{rng.random() / 1e4!r} /h",
            "MTTR (days)": f"{rng.random() * 99!r} h",
            "CCF (%)": rng.random(),
        }
        for n in range(60)
    ]
    rows += [{"subsystem": f"x{n}", "λ (FIT)": 5, "MTTR (days)": "1 days"} for n in range(3)]
    problem = rrap.from_tables(components=rows, settings={"name": "a"})
    problem.save(tmp_path / name)
    again = rrap.read(tmp_path / name)
    assert (problem_tables(again), again.reading.stops) == (problem_tables(problem), ())
