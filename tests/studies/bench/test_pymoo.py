import pytest
from studies.bench.samples import plant, rows_of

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


def test_wrong_names_are_refused():
    with pytest.raises(rrap.InputError, match="PSO"):
        rrap.bench(plant(), "pymoo:NSGA2")
    with pytest.raises(rrap.InputError, match='no parameter "popsize"'):
        rrap.bench(plant(), "pymoo:GA", params={"popsize": 8})
