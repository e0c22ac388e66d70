"""Designs and published claims, from every kind of source."""

import json

import pytest
from tables.samples import LIMITS, records, refusal, write_workbook

import rrap_pyomo as rrap
from rrap_pyomo.inputs import published_claims, read_design

ROWS = [{"subsystem": "pump", "component": "Bé", "units": 2}, {"subsystem": "valve", "component": "A", "units": 3}]


def plant(**tables):
    return rrap.from_tables(components=records(), limits=LIMITS, **tables)


def test_every_source_gives_the_same_design(tmp_path):
    problem = plant()
    result = rrap.evaluate(problem, ROWS)
    (tmp_path / "result.json").write_text(json.dumps(result.to_dict()))
    result.to_excel(tmp_path / "report.xlsx")
    (tmp_path / "design.csv").write_text("Stage;Part;Qty;Cost\npump;bé;2;4801\nvalve;;3;900\nTotal;;5;5701\n", "utf-8")
    files = [tmp_path / name for name in ("result.json", "report.xlsx", "design.csv")]
    for source in (result, result.design, result.to_dict(), result.design.to_frame(), *files):
        assert read_design(problem, source).to_rows() == ROWS
    assert read_design(rrap.read(tmp_path / "report.xlsx")).to_rows() == ROWS


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([{"subsystem": "pump", "units": 1}], "several parts"),
        ([{"subsystem": "pump", "component": "C", "units": 1}], 'no part "C"'),
        ([{"subsystem": "valve", "units": 1.5}], "whole number"),
        ([{"subsystem": "valve", "units": 1, "strategy": "cold"}], "is active"),
        (ROWS * 2, "twice"),
        ([row | {"run": run} for row in ROWS for run in (1, 2)], "holds 2 designs"),
        ({"design": None}, "no design"),
        (None, "no design table"),
    ],
)
def test_bad_designs(rows, words):
    assert words in refusal(read_design, plant(), rows)


@pytest.mark.filterwarnings("ignore:.*no resource depends")
def test_decisions_must_be_given():
    assert "active or cold" in refusal(read_design, plant(settings={"strategy": "best"}), ROWS)
    ranged = rrap.from_tables(components=[{"subsystem": "a", "reliability_min": 0.5, "reliability_max": 0.9}])
    assert "gives none" in refusal(read_design, ranged, [{"subsystem": "a", "units": 1}])


def test_claims_keep_the_digits_shown(tmp_path):
    def formats(sheet):
        sheet["B2"].number_format, sheet["B3"].number_format = "0.0000", "0.0%"

    published = [
        ["source", "reliability", "digits"],
        ["a", 0.987],
        ["b", 0.98],
        ["c", "0.980"],
        ["d", 0.98],
        ["e", 1, 2],
    ]
    sheets = {"published": published, "components": [["subsystem", "reliability"], ["x", 0.9]]}
    claims = published_claims(rrap.read(write_workbook(tmp_path / "a.xlsx", sheets, formats)))
    assert [claim.text for claim in claims] == ["0.9870", "0.980", "0.980", "0.98", "1.00"]
    (tmp_path / "a.json").write_text(
        '{"components": [{"subsystem": 1, "r": 0.9}], "published": [{"source": "a", "reliability": 0.9870}]}'
    )
    assert published_claims(rrap.read(tmp_path / "a.json"))[0].digits == 4
