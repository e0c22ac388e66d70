"""A subsystem model of the user's own, over a range of unit reliability."""

import math

import pytest

import rrap_pyomo as rrap


def parallel(units):
    return math.prod(unit["unreliability"] for unit in units)


def restated(name, monotone):
    model = rrap.SubsystemModel(parallel, monotone=monotone)
    return rrap.example(name).replace(model="own", models={"own": model})


def one_stage(function, monotone, **settings):
    return rrap.from_tables(
        components=[{"subsystem": "s", "reliability_min": 0.5, "reliability_max": 0.99}],
        limits=[{"resource": "cost", "formula": "n/(1-r)", "limit": 20}],
        settings={"model": "own", "max_units": 4, **settings},
        models={"own": rrap.SubsystemModel(function, monotone=monotone)},
    )


def test_restated_parallel_units_give_the_built_in_optimum():
    result = rrap.solve(restated("rrap-series", monotone=True))
    assert (result.status, result.design.to_vector()) == ("optimal", [3, 2, 2, 3, 3])
    assert f"{result.reliability:.9f}" == "0.931682388"  # the best published value
    assert result.bound >= 0.9316823879


def test_without_the_declaration_there_is_a_design_and_no_bound():
    result = rrap.solve(restated("rrap-series", monotone=False))
    assert (result.status, result.bound, f"{result.reliability:.6f}") == ("feasible", None, "0.931682")
    assert "monotone=True" in result.message


def test_a_step_between_the_samples_is_found():
    """The loss is neither convex nor smooth: four units afford r = 0.8, and just under that their failures drop."""

    def stepped(units):
        return 1e-6 if len(units) == 4 and units[0]["reliability"] > 0.7999 else 0.5 - 0.4 * units[0]["reliability"]

    result = rrap.solve(one_stage(stepped, monotone=True))
    assert (result.status, result.design.to_vector()) == ("optimal", [4])
    assert result.unreliability == pytest.approx(1e-6, rel=1e-9, abs=0)


def test_a_model_that_is_best_inside_the_range():
    def valley(units):
        return 0.01 * len(units) + (units[0]["reliability"] - 0.8) ** 2

    result = rrap.solve(one_stage(valley, monotone=False))
    assert (result.status, result.unreliability) == ("feasible", pytest.approx(0.01, rel=1e-3, abs=0))
    assert rrap.solve(one_stage(valley, monotone=False, minimize="cost", target=0.999)).status == "unknown"
