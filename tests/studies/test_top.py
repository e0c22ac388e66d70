import pytest
from studies.small_problems import KINDS, case, nonzero, ranged, units_of

import rrap_pyomo as rrap


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_best_designs_equal_enumeration(kind, minimize):
    for seed in range({"series": 25, "gates": 2}.get(kind, 1)):
        each, k = case(kind, seed, minimize), 8 if kind == "series" else 4
        designs = sorted(each.designs(), key=lambda design: (minimize and design.usage["cost"], design.unreliability))
        study = rrap.top(each.problem, k, customize=each.customize)
        assert study.complete
        expected = [float(design.unreliability) for design in designs[:k]]
        assert [design.unreliability for design in study.designs] == pytest.approx(expected, rel=2e-9, abs=0)
        assert len({str(units_of(design)) for design in study.designs}) == len(expected)
        assert all(units_of(design) in [nonzero(other.units) for other in designs] for design in study.designs)


def test_dominated_designs_count_and_the_list_may_run_out():
    components = [{"subsystem": "a", "reliability": r, "cost": cost} for r, cost in ((0.9, 1), (0.8, 2))]
    study = rrap.top(rrap.from_tables(components=components, limits=[{"resource": "cost", "limit": 2}]), 10)
    assert [design.reliability for design in study.designs] == pytest.approx([0.99, 0.9, 0.8])
    assert study.complete and "Only 3" in study.message


def test_a_minimised_resource_alone_bounds_the_runners_up():
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "reliability": 0.9, "cost": 2}], settings={"minimize": "cost", "target": 0.99}
    )
    assert [design.usage["cost"] for design in rrap.top(problem, 20).designs] == list(range(4, 44, 2))


def test_the_same_units_in_another_strategy_are_not_another_design():
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "reliability": 0.9}], settings={"strategy": "best", "max_units": 3}
    )
    rows = [design.to_rows()[0] for design in rrap.top(problem).designs]
    assert [(row["units"], row["strategy"]) for row in rows] == [(3, "cold"), (2, "cold"), (1, "active")]


def test_with_reliability_ranges_designs_differ_in_their_units():
    study = rrap.top(ranged().replace(max_units=2), 5)
    counts = [tuple(units_of(design).values()) for design in study.designs]
    assert (counts[0], sorted(counts[1:3]), counts[3:]) == ((2, 2), [(1, 2), (2, 1)], [(1, 1)])
    assert study.designs[0].reliability == pytest.approx(0.99**2, rel=1e-6, abs=0)


def test_nothing_is_called_proven_without_time():
    study = rrap.top(rrap.example("fyffe"), time_limit=0)
    assert not study.complete and not any(each["proven"] for each in study.to_dict()["designs"])


@pytest.mark.parametrize("k", [0, 2.5, 10**6])
def test_a_bad_count_is_refused(k):
    with pytest.raises(rrap.InputError, match="whole number"):
        rrap.top(rrap.example("shu"), k)
