"""Reports and studies of parts lists, unlike units and models of the user's own."""

import pytest
from report.content.test_signing import tables_of

import rrap_pyomo as rrap
from rrap_pyomo.report.content.design_words import differences


def test_a_parts_list_is_rolled_up_and_counted_for_the_whole_design():
    lines = [
        {"subsystem": "PSU", "component": "Capacitor", "QPA": 12, "Failure rate (FIT)": 50, "Cost (EUR)": 0.5},
        {"subsystem": "PSU", "component": "Fan", "QPA": 2, "Failure rate (FIT)": 1200, "Cost (EUR)": 7},
    ]
    problem = rrap.from_tables(components=lines, limits={"cost": 65}, settings={"Mission time (years)": 5})
    tables = tables_of(rrap.solve(problem))
    unit, capacitor, fan = tables["Parts lists"].rows
    assert unit == ["PSU", None, 3, pytest.approx(3000), None, 20]
    assert capacitor == ["Capacitor", 12, 36, pytest.approx(600), pytest.approx(0.2), 6] and fan[2] == 6
    assert tables["Part data"].values(1) == ["Capacitor", "Fan"]


def test_unlike_spares_are_said_to_fail_to_start_independently():
    components = [
        {"subsystem": "power", "component": "grid", "mtbf": 4000, "mttr": 2, "cost": 1, "max_units": 1},
        {"subsystem": "power", "component": "diesel", "mtbf": 900, "mttr": 20, "cost": 4, "fail_to_start": 0.02},
    ]
    subsystems = [{"subsystem": "power", "strategy": "cold", "mixing": True}]
    problem = rrap.from_tables(components=components, subsystems=subsystems, limits={"cost": 9})
    for design in ([1, 2], [0, 2]):
        assert (
            "fail to start independently"
            in tables_of(rrap.evaluate(problem, design))["Models and assumptions"].rows[0][1]
        )


def repaired(units, teams):
    return (units[0]["load"] / teams) ** len(units)


@pytest.fixture
def own():
    return rrap.from_tables(
        components=[{"subsystem": "pump", "load": 0.2, "cost": 3, "wage": 2}],
        limits=[{"resource": "cost", "formula": "cost*n + wage*teams", "limit": 10}],
        settings={"model": "repaired", "max_units": 3},
        models={"repaired": rrap.SubsystemModel(repaired, decisions={"teams": [1, 2]})},
    )


def test_a_models_own_decisions_are_in_every_report_and_study(own, tmp_path):
    result = rrap.solve(own)
    front = rrap.frontier(result)
    assert [design.unreliability for design in front.designs] == pytest.approx([0.2, 0.1, 0.04, 0.01])
    assert "teams 1" in differences(*front.designs[:2]) and "teams 2" in str(result)
    assert [design.unreliability for design in rrap.top(result, 2).designs] == pytest.approx([0.01, 0.04])
    assert tables_of(result)["Bill of materials"].rows[0][3:5] == ["repaired, teams 2", None]
    rrap.save_report(tmp_path / "own.html", result, front, rrap.importance(result), rrap.limit_worth(result))
    assert ">nan" not in (tmp_path / "own.html").read_text(encoding="utf-8") + own._repr_html_()


@pytest.mark.parametrize("study", [rrap.margins, rrap.over_time])
def test_a_study_that_needs_a_life_refuses_a_model_without_one(own, study):
    with pytest.raises(rrap.InputError, match=r"repaired|mission_time"):
        study(rrap.solve(own))
