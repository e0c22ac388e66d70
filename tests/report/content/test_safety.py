"""What an assessor needs from the report of a safety function."""

import pytest
from report import plants
from report.content.test_signing import tables_of

import rrap_pyomo as rrap
from rrap_pyomo.report.content.summary import decision, remarks

VALVE = {"lambda_du": 1e-7, "lambda_dd": 2e-7, "mttr": 8, "common_cause": 0.1, "cost": 5}
STROKED = {"test_coverage": 0.9, "stroke_coverage": 0.6, "stroke_interval": 730}


def assessed():
    components = [
        {
            "subsystem": "sensor",
            "lambda_du": 1e-8,
            "mttr": 8,
            "cost": 1,
            "common_cause": 0.1,
            "systematic_capability": 3,
        },
        {"subsystem": "valves", **VALVE, **STROKED},
    ]
    units = [{"units": 1, "required": 1, "test_interval": 17520}, {"units": 2, "required": 1, "test_interval": 8760}]
    settings = {"measure": "pfd", "test_interval": "8760, 17520", "mission_time": 87600}
    return plants.given(components, units, settings=settings | {"minimize": "cost", "sil": 2})


def test_the_summary_names_the_barrier_the_tests_and_what_is_not_assessed():
    result = assessed()
    said = decision(result._report)
    assert "reaches SIL 2, because of its architecture. Its PFD alone would allow SIL 3." in said
    assert "proof tests every 12 months for valves; every 24 months for sensor." in said
    assert "partial-stroke tests every 1 month for valves" in said
    for text in (" ".join(remarks(result._report)), str(result)):
        assert "field data" in text and 'systematic capability of "valves"' in text
    rows = tables_of(result)["SIL by barrier"].rows
    assert [row[3:5] for row in rows] == [["SIL 2", "SIL 3"], ["SIL 3", "not assessed"]]


def test_the_terms_that_are_shown_give_the_pfd_by_hand():
    tables = tables_of(assessed())
    terms, group = tables["Terms of the equations"].records()[1], tables["Safety function"].records()[1]
    assert terms["T′ (h)"] == pytest.approx(0.6 * 730 + 0.3 * 8760 + 0.1 * 87600)
    first, second = map(float, terms["t(1) to t(m) (h)"].split("; "))
    shared = terms["β"] * terms["λDU"] * (terms["T′ (h)"] / 2 + 8) + terms["βD"] * terms["λDD"] * 8
    assert group["PFDavg"] == pytest.approx(2 * terms["L"] ** 2 * first * second + shared, rel=1e-6, abs=0)


def test_no_design_is_returned_where_the_equations_no_longer_hold():
    components = [
        {"subsystem": "valve", "component": "worn", "lambda_du": 3e-5, "mttr": 8, "cost": 1},
        {"subsystem": "valve", "component": "new", "lambda_du": 1e-6, "mttr": 8, "cost": 5},
    ]
    settings = {"measure": "pfd", "test_interval": 8760, "voting": "1oo1"}
    problem = rrap.from_tables(components=components, limits={"cost": 5}, settings=settings)
    front = rrap.frontier(problem)
    assert [design.usage["cost"] for design in front.designs] == [5] and "Left out" in front.message
    poor = problem.replace({"cost": 1})
    for call in (rrap.solve, rrap.frontier, rrap.top, lambda each: rrap.compare(each, {"cost": [1, 5]})):
        with pytest.raises(rrap.InputError, match="equations for the PFD"):
            call(poor)
