import pytest
from benchmarking.samples import plant, rows_of

import rrap_pyomo as rrap

pytest.importorskip("pymoo")


def test_an_algorithm_runs_as_it_is_by_name_or_as_an_object():
    from pymoo.algorithms.soo.nonconvex.ga import GA

    algorithm = GA(pop_size=8)
    options = {"runs": 2, "evaluations": 100, "workers": 0}
    named = rrap.bench(plant(), "GA=pymoo:ga", params={"pop_size": 8}, **options)
    given = rrap.bench(plant(), algorithm, **options)
    assert [row | {"params": None} for row in rows_of(named)] == rows_of(given)
    assert given.runs[["status", "evaluations"]].to_numpy().tolist() == [["optimal", 100]] * 2
    assert algorithm.problem is None


@pytest.mark.parametrize("name", ["DE", "PSO", "ES", "SRES", "BRKGA", "G3PCX", "NelderMead", "PatternSearch"])
def test_other_algorithms(name):
    (row,) = rows_of(rrap.bench(plant(), f"pymoo:{name}", 1, evaluations=120, workers=0))
    assert row["status"] in ("optimal", "feasible"), row["message"]
    assert row["evaluations"] <= 120


@pytest.mark.parametrize("name", ["PatternSearch", "SRES", "ISRES"])
def test_algorithms_that_make_unseeded_generators_repeat(name):
    first, second = (
        rrap.bench("rrap-series", f"pymoo:{name}", 1, evaluations=600, workers=0, proof_time_limit=1e-9) for _ in "ab"
    )
    assert rows_of(first) == rows_of(second)
    assert first.runs["trace"].notna().all()


@pytest.mark.parametrize("name", ["NSGA2", "NSGA3", "MOEAD", "RVEA", "SMSEMOA"])
def test_multi_objective_algorithms_find_the_plants_front(name):
    (row,) = rows_of(rrap.bench(plant(), f"pymoo:{name}", 1, evaluations=220, objectives="reliability,cost", workers=0))
    assert (row["evaluations"], row["front_share"]) == (220, 1), row["message"]


def test_an_algorithm_for_another_number_of_objectives_runs_and_the_summary_says_so():
    from pymoo.algorithms.moo.nsga2 import NSGA2

    for method, objectives, words in (
        (NSGA2(pop_size=8), None, "is multi-"),
        ("pymoo:GA", "reliability,cost", "is single-"),
    ):
        result = rrap.bench(plant(), method, 1, evaluations=120, objectives=objectives, workers=0)
        (row,) = rows_of(result)
        assert (row["evaluations"], row["gap_to_optimum"]) == (120, 0)
        assert words in str(result)


def test_wrong_names_are_refused():
    with pytest.raises(rrap.InputError, match="PSO"):
        rrap.bench(plant(), "pymoo:NSGA2")
    with pytest.raises(rrap.InputError, match='no parameter "popsize"'):
        rrap.bench(plant(), "pymoo:GA", params={"popsize": 8})
