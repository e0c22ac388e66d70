"""Assemblies and models of the user's own in a block, in a file and under `check`."""

import pyomo.environ as pyo
import pytest
from models.test_export import units_in
from models.test_straight import handed_to

import rrap_pyomo as rrap
from rrap_pyomo.models.formulations import FORMULATIONS


def trains():
    """Two copies of a train with one pump and one valve cost 8, and give 1 - (1 - 0.9 x 0.8)^2 = 0.9216.
    For the same cost, one copy with two of each gives 0.99 x 0.96 = 0.9504.
    """
    return rrap.from_tables(
        components=[
            {"subsystem": "pump", "component": "A", "reliability": 0.9, "cost": 3},
            {"subsystem": "valve", "component": "A", "reliability": 0.8, "cost": 1},
        ],
        subsystems=[{"subsystem": "train"}, *({"subsystem": name, "parent": "train"} for name in ("pump", "valve"))],
        limits=[{"resource": "cost", "limit": 8}],
        settings={"max_units": 3},
    )


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_block_has_the_copies_and_the_units_of_one_copy(formulation):
    model = rrap.build_model(trains(), formulation)
    assert rrap.solve(model).reliability == pytest.approx(0.99 * 0.96)
    model.units["pump", "A"].fix(1)
    result = rrap.solve(model)
    assert (result.status, result.reliability) == ("optimal", pytest.approx(0.9216))
    assert (model.copies["train"].value, model.units["valve", "A"].value, pyo.value(model.usage["cost"])) == (2, 1, 8)
    model.copies["train"].fix(1)
    with pytest.raises(rrap.InputError, match="copies"):
        rrap.solve(model)
    assert handed_to("highs", model)
    assert rrap.design_of(model).to_vector() == [1, 1, 3]


def test_an_assembly_in_a_file_and_under_check(tmp_path):
    rrap.export(trains(), tmp_path / "m.lp")
    assert units_in(tmp_path / "m.lp") == {("pump", "A"): 2, ("valve", "A"): 2}
    assert "copies(train)" in (tmp_path / "m.lp").read_text()
    assert [rrap.check(trains(), claim).verdict for claim in ("0.9504", "0.9216", "0.96")] == [
        "optimal",
        "suboptimal",
        "impossible",
    ]
    assert rrap.check(trains(), "0.9216", {"train": 2, "pump": 1, "valve": 1}).verdict == "suboptimal"
    with pytest.raises(rrap.InputError, match='"train" has members'):
        rrap.build_model(trains(), "textbook")


def crowded(**settings):
    """A third unit does harm, and a spare crew halves the failures."""

    def failure(units, crews):
        return None if crews > len(units) else {1: 0.2, 2: 0.04, 3: 0.3}[len(units)] / crews

    return rrap.from_tables(
        components=[{"subsystem": s, "component": p, "cost": c} for s in "ab" for p, c in (("P", 2), ("Q", 3))],
        limits=[{"resource": "cost", "formula": "cost*n + crews", "limit": 11}],
        settings={"model": "own", "max_units": 3, **settings},
        models={"own": rrap.SubsystemModel(failure, decisions={"crews": [1, 2]})},
    )


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_model_of_ones_own_in_each_formulation(formulation):
    model = rrap.build_model(crowded(), formulation)
    assert rrap.solve(model).reliability == pytest.approx(0.96 * 0.98)
    assert handed_to("highs", model)
    assert sorted(row["crews"] for row in rrap.design_of(model).to_rows()) == [1, 2]


def test_a_model_of_ones_own_under_check_and_where_it_is_refused():
    audit = rrap.check(crowded(), "0.95")
    assert (audit.verdict, audit.to_dict()["limits_needed"][0]["needed"]) == ("impossible", 12)
    for problem, formulation in ((crowded(mixing=True), "piecewise"), (crowded(), "textbook")):
        with pytest.raises(rrap.InputError, match=r'subsystem "a" .* a model of its own'):
            rrap.build_model(problem, formulation)
