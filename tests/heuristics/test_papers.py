"""The papers' own examples, against their printed tables where those are right."""

import math

import numpy as np
import pytest
from heuristics.varied import units_of

import rrap_pyomo as rrap

FYFFE_OPTIMUM = 0.9868110158728508


def test_rapid_gives_the_five_rows_of_table_two():
    result = rrap.solve(rrap.example("narasimhalu"), "rapid")
    trace = result.trace
    assert trace["units"].tolist() == ["2 5 7 4 3", "2 5 6 4 3", "2 5 5 4 3", "2 4 5 4 3", "3 4 5 4 3"]
    assert trace["total cost"].tolist() == [142, 133, 124, 120, 125]
    assert trace["total weight"].tolist() == [155, 149, 143, 134, 142]
    assert (1000 * trace["Q[3]"]).tolist() == pytest.approx([0.6434, 1.838, 5.252, 5.252, 5.252], rel=2e-4, abs=0)
    assert f"{132 / 71:.4f}" in trace["action"][0]
    assert result.status == "feasible" and result.reliability == pytest.approx(0.9849519527796617, rel=1e-14, abs=0)


@pytest.mark.parametrize("variant", ["text", "listing"])
def test_the_rule_as_worded_leaves_table_two_at_its_third_row(variant):
    assert 0.25**5 < 0.35**6  # so at (2, 5, 6, 4, 3) the second subsystem is the most reliable
    result = rrap.solve(rrap.example("narasimhalu"), "rapid", variant=variant)
    assert result.trace["units"][2] == "2 4 6 4 3" and units_of(result) == (2, 4, 6, 4, 3)


def test_sharma_reaches_the_same_design_one_unit_at_a_time():
    result = rrap.solve(rrap.example("narasimhalu"), "sharma")
    assert units_of(result) == (3, 4, 5, 4, 3) and len(result.trace) == 1 + 19 - 5


def test_precision_gives_table_two_to_eight_digits():
    result = rrap.solve(rrap.example("shu"), "precision")
    alone = result.trace[:3]
    printed = [
        [2.777778708, 3.055881085, 2.096137819, 1.886126508, 1.884737514],
        [2.699180889, 2.912680849, 2.057106979, 1.990747670, 2.033160228],
        [3.772100376, 3.142999434, 1.892027599, 1.934215595, 1.984874866],
    ]
    np.testing.assert_allclose(alone[[f"m[{i}]" for i in range(1, 6)]], printed, rtol=0, atol=5e-9)
    np.testing.assert_allclose(alone["C"], [0.3742055381, 0.3593454516, 0.3212144442], rtol=0, atol=1e-9)
    np.testing.assert_allclose(alone["reliability"], [0.9081854455, 0.9133037928, 0.9218172536], rtol=0, atol=2e-9)
    assert alone["active"].tolist() == [True, False, False]
    assert units_of(result) == (2, 3, 2, 2, 2) and result.reliability == pytest.approx(0.8734147535, abs=1e-10)
    assert result.status == "feasible" and result.bound == pytest.approx(0.9081854455, abs=1e-10)


@pytest.mark.parametrize(("budget", "levels", "reliability"), [(15, "1343", 0.1512), (20, "2344", 0.2352)])
def test_dp_on_tabulated_stages(budget, levels, reliability):
    result = rrap.solve(rrap.example("kumar-levels").replace(limits={"cost": budget}), "dp")
    assert result.status == "optimal" and result.reliability == pytest.approx(reliability, rel=1e-14, abs=0)
    assert "".join(row["component"] for row in result.design.to_rows()) == levels
    tables = result.trace
    assert tables[tables["stage"] == "1"]["reliability"].tolist() == pytest.approx([0.6, 0.7, 0.8, 0.9])
    second = tables[(tables["stage"] == "2") & (tables["total cost"] == 7)]
    assert second["reliability"].item() == pytest.approx(max(0.6 * 0.7, 0.7 * 0.5, 0.8 * 0.4))
    chosen = tables[tables["chosen"]]
    assert chosen["stage"].tolist() == list("1234") and math.isclose(chosen["reliability"].iloc[-1], reliability)


def test_dp_proves_fyffe():
    result = rrap.solve(rrap.example("fyffe"), "dp")
    assert result.status == "optimal" and result.reliability == pytest.approx(FYFFE_OPTIMUM, rel=1e-14, abs=0)


@pytest.mark.parametrize("method", ["bbbc", "pbbbc"])
def test_big_bang_solves_the_first_example_on_every_trial(method):
    for seed in range(5):
        assert units_of(rrap.solve(rrap.example("singh"), method, seed=seed)) == (5, 6, 5, 4)


def test_polish_takes_pbbbc_near_the_optimum_of_fyffe():
    fyffe = rrap.example("fyffe")
    printed = [rrap.solve(fyffe, "pbbbc", seed=seed).reliability for seed in range(4)]
    polished = [rrap.solve(fyffe, "pbbbc", seed=seed, polish=True, iterations=45).reliability for seed in range(4)]
    assert min(printed) > 0.9 and max(printed) < 0.986 <= np.mean(polished)
    assert max(polished) <= FYFFE_OPTIMUM * (1 + 1e-15)
