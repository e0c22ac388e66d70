import itertools
import math
import pickle
import random

import pytest
from studies.small_problems import KINDS, case, ranged

import rrap_pyomo as rrap
from rrap_pyomo.analysis.pareto import epsilon_constraint, nemhauser_ullmann, one_pass


def undominated(points):
    """Of (unreliability, amounts...), by the definition. Unreliabilities within 1e-12 tie."""
    kept = []
    for point in sorted(set(points), key=lambda point: (point[1:], point[0])):
        if not any(
            other[0] <= point[0] * (1 + 1e-12) and all(a <= b for a, b in zip(other[1:], point[1:], strict=True))
            for other in kept
        ):
            kept.append(point)
    return kept


def assert_front(study, designs, names, rel=1e-11):
    expected = undominated((each.unreliability, *(each.usage[name] for name in names)) for each in designs)
    found = [(point["unreliability"], *(point["usage"][name] for name in names)) for point in study.to_dict()["points"]]
    assert study.complete
    assert found == [pytest.approx(tuple(map(float, point)), rel=rel, abs=0) for point in expected]


@pytest.mark.parametrize(("resources", "count"), [("cost", 97), ("weight", 124), (["cost", "weight"], 4184)])
def test_fyffe_has_its_known_fronts(resources, count):
    fyffe = rrap.example("fyffe")
    study = rrap.frontier(fyffe, resources)
    assert (len(study.designs), study.complete) == (count, True)
    assert study.designs[-1].reliability == pytest.approx(0.9868110158728508, rel=1e-13, abs=0)
    for design in study.designs[:: count // 20]:
        scored = rrap.evaluate(fyffe, design)
        assert (scored.status, scored.usage) == ("feasible", design.usage)
        assert scored.unreliability == pytest.approx(design.unreliability, rel=1e-14, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_fronts_equal_enumeration(kind):
    for seed in range({"series": 30, "rules": 8, "gates": 4, "bridge": 2}.get(kind, 1)):
        each = case(kind, seed)
        names, designs = [row["resource"] for row in each.tables["limits"]], each.designs()
        for traded in (names[:1], names) if kind != "customized" else (names[1:],):
            assert_front(rrap.frontier(each.problem, traded, customize=each.customize), designs, traded)


@pytest.mark.parametrize("kind", ["series", "bridge"])
def test_a_front_too_large_for_one_pass_is_found_point_by_point(kind, monkeypatch):
    monkeypatch.setattr(nemhauser_ullmann, "_MOST_CELLS", 0)
    monkeypatch.setattr(nemhauser_ullmann, "_MOST_CANDIDATES", 0)
    monkeypatch.setattr(one_pass, "_MOST_COMBINATIONS", 0)
    each = case(kind, 3)
    names = [row["resource"] for row in each.tables["limits"]]
    assert_front(rrap.frontier(each.problem, names), each.designs(), names, rel=2e-9)


def test_bands_of_budgets_agree_with_enumeration_and_with_the_plain_pass(monkeypatch):
    problems = [
        rrap.example("fyffe"),
        *(rrap.generate(6, 3, 2 + seed % 2, max_units=4, seed=seed) for seed in range(4)),
    ]
    monkeypatch.setattr(one_pass, "_CHEAP_GRID", math.inf)
    plain = [[design.loss for design in rrap.frontier(problem, "weight").designs] for problem in problems]
    monkeypatch.setattr(one_pass, "_CHEAP_GRID", -1)
    for problem, losses in zip(problems, plain, strict=True):
        assert [design.loss for design in rrap.frontier(problem, "weight").designs] == pytest.approx(
            losses, rel=1e-12, abs=0
        )
    for seed in range(30, 60):
        each = case("series", seed)
        assert_front(rrap.frontier(each.problem), each.designs(), ["cost"])


def test_rules_of_every_form_in_one_pass():
    def used(units, subsystem=None, component=None):
        return any(n for (s, c), n in units.items() if subsystem in (None, s) and component in (None, c))

    rules = {
        "kinds(component) = 2": lambda u: used(u, component="A") and used(u, component="B"),
        'used(subsystem="S1", component="A") <= used(subsystem="S3", component="B")': lambda u: (
            used(u, "S1", "A") <= used(u, "S3", "B")
        ),
        '0.1*units(subsystem="S1") + 0.2*units(subsystem="S3") = 0.3': lambda u: (
            u["S1", "A"] + u["S1", "B"] == 1 and u["S3", "A"] + u["S3", "B"] == 1
        ),
        'units(component="B") - 2*used(component="A") >= 1': lambda u: (
            sum(u[f"S{i}", "B"] for i in (1, 2, 3)) > 2 * used(u, component="A")
        ),
    }
    for seed, texts in enumerate([*itertools.combinations(rules, 1), *itertools.combinations(rules, 2)]):
        each = case("rules", seed)
        each.tables["rules"] = [{"rule": text} for text in texts]
        each.enumerated["allowed"] = lambda units, texts=texts: all(rules[text](units) for text in texts)
        assert_front(rrap.frontier(each.problem), each.designs(), ["cost"])


def test_every_kind_of_subsystem_and_formulas():
    rng = random.Random(1)
    kinds = [{"required": 2}, {"strategy": "best", "switch": 0.9}, {"common_cause": 0.1}]
    problem = rrap.from_tables(
        components=[
            {"subsystem": i, "failure_rate": rng.uniform(1e-4, 5e-4), "cost": rng.randint(1, 5), "weight": 1 + i}
            for i in range(3)
        ],
        subsystems=[{"subsystem": i, **kind} for i, kind in enumerate(kinds)],
        limits=[{"resource": "cost", "limit": 40, "formula": "cost*n*exp(n/4)"}, {"resource": "weight", "limit": 17}],
        settings={"max_units": 4, "mission_time": 1000},
    )
    designs = []
    for *units, strategy in itertools.product(range(2, 5), range(1, 5), range(1, 5), ["active", "cold"]):
        rows = [{"subsystem": i, "units": n, "strategy": strategy if i == 1 else None} for i, n in enumerate(units)]
        designs.append(rrap.evaluate(problem, rows).design)
    assert_front(rrap.frontier(problem), [design for design in designs if design.feasible], ["cost"])


def test_amounts_that_tie_on_paper_give_one_point():
    parts = [("a", 0.9, 0.1), ("a", 0.95, 0.3), ("b", 0.9, 0.0), ("b", 0.96, 0.2)]
    components = [{"subsystem": s, "reliability": r, "cost": cost} for s, r, cost in parts]
    for formula in (None, "cost*n"):
        limits = [{"resource": "cost", "limit": 0.3, "formula": formula}]
        study = rrap.frontier(rrap.from_tables(components=components, limits=limits, settings={"max_units": 1}))
        assert [design.reliability for design in study.designs] == pytest.approx([0.81, 0.9 * 0.96])


def test_a_column_with_no_limit_can_be_traded_and_an_idle_link_is_paid_for():
    links = [("main", "s", "t"), ("spur", "s", "x")]
    problem = rrap.from_tables(
        components=[{"subsystem": name, "reliability": 0.9, "power": 3} for name, _, _ in links],
        subsystems=[{"subsystem": name, "from": a, "to": b} for name, a, b in links],
        settings={"max_units": 2, "source": "s", "sink": "t"},
    )
    study = rrap.frontier(problem, "power")
    assert {design.usage["power"]: design.reliability for design in study.designs} == pytest.approx({6: 0.9, 9: 0.99})


def test_an_unknown_resource_or_a_bad_grid_is_refused():
    with pytest.raises(rrap.InputError, match="wieght"):
        rrap.frontier(rrap.example("shu"), "wieght")
    with pytest.raises(rrap.InputError, match="Ask for 2 to"):
        rrap.frontier(rrap.example("shu"), grid=1)


def test_the_target_is_set_aside_and_an_open_end_is_stated():
    problem = rrap.from_tables(
        components=[{"subsystem": "a", "reliability": 0.9, "cost": 2}], settings={"minimize": "cost", "target": 0.99}
    )
    study = rrap.frontier(problem)
    assert [design.unreliability for design in study.designs] == pytest.approx([0.1, 0.01, 0.001, 0.0001])
    assert "ends at 8" in study.message


def test_reliability_ranges_are_solved_on_a_stated_grid():
    study = rrap.frontier(ranged(), grid=4)
    levels = study.to_dict()["grid"]["cost"]
    assert levels == [4, 16, 28, 40]
    assert "4 limits on cost from 4 to 40" in study.message
    # By symmetry each unit takes half the cost.
    assert [design.reliability for design in study.designs] == pytest.approx(
        [(1 - 2 / c) ** 2 for c in levels], rel=1e-5, abs=0
    )
    assert study.complete


def test_an_infeasible_problem_has_a_proven_empty_frontier():
    study = rrap.frontier(rrap.example("fyffe").replace({"cost": 30}))
    assert (study.designs, study.complete, len(study.to_frame())) == ([], True, 0)


def test_a_frontier_cut_short_says_so(monkeypatch):
    stopped = rrap.frontier(rrap.example("fyffe"), time_limit=0)
    assert not stopped.complete and stopped.message.startswith("Incomplete")
    each = case("customized", 0)
    monkeypatch.setattr(epsilon_constraint, "MOST_SOLVES", 3)
    partial = rrap.frontier(each.problem, customize=each.customize)
    assert not partial.complete and partial.designs
    for design in partial.designs:
        best = min(
            other.unreliability for other in each.designs() if other.usage["cost"] <= design.usage["cost"] + 1e-9
        )
        assert math.isclose(design.unreliability, best, rel_tol=2e-9)


def test_a_study_can_be_pickled():
    study = rrap.frontier(rrap.example("shu"))
    assert pickle.loads(pickle.dumps(study)).to_dict() == study.to_dict()
