from fractions import Fraction

import pytest
from studies.small_problems import KINDS, case, pair, ranged, units_of

import rrap_pyomo as rrap


def test_importance_in_series():
    components = [{"subsystem": name, "reliability": r} for name, r in (("a", 0.9), ("b", 0.8))]
    found = rrap.importance(rrap.solve(rrap.from_tables(components=components, settings={"max_units": 1}))).to_dict()
    assert [each["birnbaum"] for each in found["subsystems"]] == pytest.approx([0.8, 0.9])
    assert [each["share"] for each in found["subsystems"]] == pytest.approx([0.08 / 0.26, 0.18 / 0.26])


def test_importance_in_a_bridge():
    found = rrap.importance(rrap.solve(case("bridge", 0).problem)).to_dict()["subsystems"]
    r, q = ([each[key] for each in found] for key in ("reliability", "unreliability"))
    crossing = r[0] * q[1] * q[2] * r[3] + q[0] * r[1] * r[2] * q[3]
    assert found[4]["birnbaum"] == pytest.approx(crossing, rel=1e-12, abs=0)
    assert sum(each["share"] for each in found) == pytest.approx(1)


@pytest.mark.parametrize("minimize", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_worth_of_limits_equals_enumeration(kind, minimize):
    def objective(design):
        return design.usage["cost"] if minimize else design.unreliability

    for seed in range(12 if kind == "series" else 1):
        each = case(kind, seed, minimize)
        if (best := each.best()) is None:
            continue
        study = rrap.limit_worth(each.problem, [0.2], customize=each.customize)
        assert study.complete
        for found in study.to_dict()["limits"]:
            name = found["limit"]
            if name == "target":
                eased = {"settings": each.tables["settings"] | {"target": 0}}
            else:
                limit = None if found["rise"] is None else found["value"]
                eased = {
                    "limits": [
                        row | {"limit": limit} if row["resource"] == name else row for row in each.tables["limits"]
                    ]
                }
            designs = each.designs(**eased)
            better = [design for design in designs if objective(design) < objective(best) * Fraction(1 - 2e-9)]
            if found["rise"] is None and not better:
                assert found["value"] is None
            elif found["rise"] is None:
                least = min(
                    -(1 - design.unreliability) if name == "target" else design.usage[name] for design in better
                )
                assert found["value"] == pytest.approx(abs(float(least)), rel=1e-11, abs=0)
                assert found["gain"] > 0
            elif name != "target":
                reached = found["usage"]["cost"] if minimize else found["unreliability"]
                assert reached == pytest.approx(float(min(map(objective, designs))), rel=2e-9, abs=0)


def test_easing_a_target():
    found = rrap.limit_worth(pair(minimize="cost", target=0.97), [0.1, 0.5]).to_dict()["limits"]
    eased = [(each["value"], each["usage"]["cost"]) for each in found if each["limit"] == "target"]
    assert eased == [pytest.approx(point) for point in [(0.96, 4), (0.967, 5), (0.955, 4)]]


def test_the_worth_of_a_limit_with_reliability_ranges():
    least, raised = rrap.limit_worth(ranged(), [0.25]).to_dict()["limits"]
    assert raised["reliability"] == pytest.approx(0.96**2, rel=1e-6, abs=0)
    assert least["value"] == pytest.approx(2 / (1 - 0.95 ** (1 - 1e-4)), rel=1e-5, abs=0)


def test_a_study_of_a_poorer_design_says_that_it_took_the_optimum():
    poor = rrap.evaluate(pair(), [{"subsystem": "a", "component": "cheap", "units": 1}])
    study = rrap.margins(poor)
    assert "not the design given" in study.message
    assert units_of(study.designs[0]) == {("a", "cheap"): 2}


@pytest.mark.parametrize("study", [rrap.margins, rrap.limit_worth])
def test_without_time_nothing_is_claimed(study):
    stopped = study(rrap.example("fyffe"), time_limit=0)
    assert not stopped.complete and stopped.message.startswith("Incomplete") and not stopped.designs


def test_what_makes_no_sense_is_refused_by_name():
    with pytest.raises(rrap.InputError, match='subsystem "a" is a decision'):
        rrap.margins(ranged())
    with pytest.raises(rrap.InputError, match="infeasible"):
        rrap.limit_worth(pair().replace({"cost": 1}))
    with pytest.raises(rrap.InputError, match="fractions above 0"):
        rrap.limit_worth(pair(), [-0.1])
    model = rrap.build_model(pair())
    for given in (model, rrap.solve(model)):
        with pytest.raises(rrap.InputError, match="customize="):
            rrap.top(given)
