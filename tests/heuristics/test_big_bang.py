import numpy as np
import pytest
from matplotlib.figure import Figure

import rrap_pyomo as rrap
from rrap_pyomo.heuristics.big_bang import bbbc, pbbbc
from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import ENCODINGS
from rrap_pyomo.inputs import data_of


class Spent(Exception):
    pass


class CountingBox(BlackBox):
    def __init__(self, system, encoding="slots", budget=np.inf):
        super().__init__(system, encoding)
        self.budget, self.batches = budget, []

    def score(self, X):
        self.batches.append(np.atleast_2d(X).copy())
        if sum(map(len, self.batches)) > self.budget:
            raise Spent
        return super().score(X)


@pytest.mark.parametrize("params", [{}, {"centre": "mass"}, {"polish": True}])
def test_a_seed_and_an_iteration_count_fix_the_result(params):
    fyffe = rrap.example("fyffe")
    first, timed, other = (
        rrap.solve(fyffe, "pbbbc", limit, seed=seed, iterations=8 if "polish" in params else 60, **params)
        for limit, seed in [(None, 1), (600, 1), (None, 2)]
    )
    assert first.design == timed.design and first.trace.equals(timed.trace) and not first.trace.equals(other.trace)
    assert first.status == "feasible" and first.bound is None
    assert first.trace["reliability"].is_monotonic_increasing
    assert first.trace["reliability"].iloc[-1] == pytest.approx(first.reliability, rel=1e-14, abs=0)


def test_a_time_limit_replaces_the_iteration_count():
    assert rrap.solve(rrap.example("singh"), "bbbc", size=2, iterations=None, radius=3).trace["iteration"].max() == 100
    assert rrap.solve(rrap.example("singh"), "bbbc", time_limit=0.5).seconds >= 0.5


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("search", [bbbc, pbbbc])
def test_a_box_can_count_and_end_the_search(search, encoding):
    system = data_of(rrap.example("fyffe")).system
    box = CountingBox(system, encoding)
    best = search(box, np.random.default_rng(0), iterations=6, polish=True)
    assert box.decode(best).feasible and sum(map(len, box.batches)) > 6 * 200
    assert all((np.rint(batch) >= box.lower).all() and (np.rint(batch) <= box.upper).all() for batch in box.batches)
    with pytest.raises(Spent):
        search(CountingBox(system, encoding, 3_000), np.random.default_rng(0), iterations=None, polish=True)


def test_the_radius_shrinks_as_one_over_the_iteration():
    box = CountingBox(data_of(rrap.example("singh")).system, "counts")
    bbbc(box, np.random.default_rng(0), iterations=81, size=1000)
    for k in (20, 80):
        spread = box.batches[k].std(axis=0)
        np.testing.assert_allclose(spread, (box.upper - box.lower) / k, rtol=0.1)


def test_populations_take_genes_from_the_global_best():
    for sharing, centres in [(1, 1), (0, 5)]:
        box = CountingBox(data_of(rrap.example("fyffe")).system)
        pbbbc(box, np.random.default_rng(0), iterations=2, radius=0, sharing=sharing)
        assert len(np.unique(box.batches[1], axis=0)) == centres


def test_the_centre_of_mass_weighs_by_inverse_cost():
    box = CountingBox(
        data_of(rrap.example("singh").replace(limits={"cost": 999, "weight": 999}, max_units=4)).system, "counts"
    )
    bbbc(box, np.random.default_rng(0), iterations=2, radius=0, centre="mass")
    mass = [1 / box.decode(x).loss for x in box.batches[0]]
    np.testing.assert_allclose(box.batches[1][0], np.average(box.batches[0], axis=0, weights=mass))


def test_convergence_plot():
    result = rrap.solve(rrap.example("singh"), "pbbbc")
    ax = result.plot_convergence(Figure().subplots())
    assert ax.get_yscale() == "log" and ax.lines[0].get_ydata()[-1] == pytest.approx(result.unreliability)
    cheapest = rrap.solve(rrap.example("kumar-goal"), "bbbc").plot_convergence(Figure().subplots())
    assert cheapest.lines[0].get_ydata()[-1] == 55
    with pytest.raises(rrap.InputError, match="no convergence history"):
        rrap.solve(rrap.example("singh"), "sharma").plot_convergence()
