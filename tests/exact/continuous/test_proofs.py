"""Optima where unit reliability is a decision variable, against grids, closed forms and published figures."""

import math

import pytest
from exact.continuous.grid import RandomProblem, disagreement
from exact.continuous.problems import BENCHMARKS, generated_series

import rrap_pyomo as rrap
from rrap_pyomo.exact.continuous import driver, network_benders
from rrap_pyomo.exact.continuous.driver import solve_continuous
from rrap_pyomo.exact.continuous.symmetry import Symmetry
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.run import Run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def stages(formula, limit, scales=(1,), low=0.5, high=0.999999, **settings):
    rows = [
        {"subsystem": f"s{i}", "reliability_min": low, "reliability_max": high, "a": a} for i, a in enumerate(scales)
    ]
    limits = [{"resource": "cost", "limit": limit, "formula": formula}]
    unused = [] if "a" in formula else ["a"]
    return rrap.from_tables(components=rows, limits=limits, settings=settings, ignore=unused)


def solved(problem, **options):
    result = rrap.solve(problem, **options).to_dict()
    assert result["status"] == "optimal"
    return result


def column(result, name):
    return [row[name] for row in result["design"]]


@pytest.mark.parametrize("seed", range(60))
def test_no_grid_beats_the_bound(seed):
    problem = RandomProblem(seed)
    result = rrap.solve(rrap.from_tables(**problem.tables())) if problem.best_on_grids(5) is not None else None
    if result is None:  # the wording of an infeasible verdict takes several more solves
        outcome = solve_continuous(data_of(rrap.from_tables(**problem.tables())).system, Run())
        assert outcome.status == "optimal" or problem.best_on_grids() is None
    else:
        assert disagreement(problem, result.to_dict()) is None


@pytest.mark.parametrize("seed", [108, 110, 114, 115, 116, 120, 124, 132, 136, 151, 159, 169, 170, 171, 173])
def test_no_grid_beats_the_bound_of_benders_decomposition(seed, monkeypatch):
    monkeypatch.setattr(driver, "NODES_BEFORE_MODEL", 1)
    problem = RandomProblem(seed, in_series=True)
    result = rrap.solve(rrap.from_tables(**problem.tables()))
    assert "Benders decomposition" in result.statistics["steps"]
    assert disagreement(problem, result.to_dict()) is None


@pytest.mark.parametrize("objective", [{}, {"minimize": "cost", "target": 0.8}])
def test_ordering_identical_subsystems_in_the_pyomo_model_loses_no_design(objective, monkeypatch):
    tables = generated_series(3, 5)
    twins = [row | {"subsystem": row["subsystem"] + twin} for row in tables["components"] for twin in "ab"]
    limits = [row | {"limit": 2 * row["limit"]} for row in tables["limits"]]
    system = data_of(rrap.from_tables(components=twins, limits=limits, settings=tables["settings"] | objective)).system
    monkeypatch.setattr(driver, "NODES_BEFORE_MODEL", 1)
    in_order = solve_continuous(system, run := Run())
    monkeypatch.setattr(driver, "_is_ripe_for_model", lambda _: False)
    monkeypatch.setattr(Symmetry, "in_order", lambda *_: True)
    in_any_order = solve_continuous(system, Run())
    assert "Benders decomposition" in run.route
    assert in_order.status == in_any_order.status == "optimal"
    assert in_order.bound <= in_any_order.design.objective


@pytest.mark.parametrize("seed", range(201, 226))
def test_no_grid_beats_the_bound_in_standby(seed):
    problem = RandomProblem(seed, in_standby=True)
    assert disagreement(problem, rrap.solve(rrap.from_tables(**problem.tables())).to_dict()) is None


def test_cold_spares_with_a_range_have_their_closed_form():
    """n units at a cost of n / h afford a hazard of h = n / 8, and fail if a Poisson stream of that mean reaches n."""
    result = solved(stages("n/-ln(r)", 8, low=0.1, max_units=12, strategy="cold"))
    failures = {n: sum(math.exp(-n / 8) * (n / 8) ** j / math.factorial(j) for j in range(n, 60)) for n in range(1, 13)}
    assert column(result, "units") == [min(failures, key=failures.get)]
    assert result["unreliability"] == pytest.approx(min(failures.values()), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("name", "counts", "published"),
    [
        ("rrap-series", [3, 2, 2, 3, 3], "0.931682"),
        ("rrap-bridge", [3, 3, 2, 4, 1], "0.99988964"),
        ("rrap-series-parallel", [2, 2, 2, 2, 4], "0.99997665"),
    ],
)
def test_the_best_published_designs_are_optimal(name, counts, published):
    result = solved(rrap.example(name))
    assert column(result, "units") == counts
    assert f"{result['reliability']:.{len(published) - 2}f}" == published


@pytest.mark.parametrize("objective", [{}, {"minimize": "cost", "target": 0.999}])
def test_benders_cuts_and_branching_alone_agree_on_a_network(objective, monkeypatch):
    """The beam is so narrow that it leaves choices out, and at last so short of memory that it gives up."""
    tables = data_of(rrap.example("rrap-bridge")).tables
    problem = data_of(rrap.from_tables(**tables | {"settings": tables["settings"] | objective})).system
    monkeypatch.setattr(network_benders, "FIRST_WIDTH", 1)
    outcomes = [solve_continuous(problem, run := Run())]
    assert "Benders decomposition of a network" in run.route
    monkeypatch.setattr(network_benders, "MOST_CELLS", 30)
    outcomes.append(solve_continuous(problem, Run()))
    monkeypatch.setattr(network_benders.NetworkBenders, "suits", lambda *_: False)
    alone = solve_continuous(problem, Run())
    for outcome in outcomes:
        assert outcome.status == alone.status == "optimal"
        assert outcome.bound <= alone.design.objective
        assert outcome.design.objective == pytest.approx(alone.design.objective, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_finer_gap_is_honoured(name):
    usual, fine = rrap.solve(rrap.example(name)), rrap.solve(rrap.example(name), gap=1e-9)
    assert (fine.status, fine.message) == ("optimal", "")
    assert fine.gap <= 1e-9
    assert usual.unreliability_bound <= fine.unreliability
    assert fine.unreliability_bound <= usual.unreliability


def test_venkateswarlu_is_held_by_volume():
    rise = math.log(2000 / 900) / 0.8
    r = (0.5 + 0.99 * rise) / (1 + rise)
    result = solved(rrap.example("venkateswarlu"))
    assert result["reliability"] == pytest.approx((1 - (1 - r) ** 3) ** 3, rel=1e-10, abs=0)
    assert result["bound"] >= (1 - (1 - r) ** 3) ** 3


@pytest.mark.parametrize("name", [name for name in BENCHMARKS if name not in ("rrap-bridge", "rrap-series-parallel")])
def test_a_saved_design_reads_back_within_its_limits(name, tmp_path):
    problem = rrap.example(name)
    result = rrap.solve(problem)
    assert result.status == "optimal"
    result.design.to_frame().to_csv(tmp_path / "design.csv", index=False, float_format="%.15g")
    result.to_excel(tmp_path / "best.xlsx")
    for file in ("design.csv", "best.xlsx"):
        again = rrap.evaluate(problem, tmp_path / file)
        assert again.design.feasible
        assert again.unreliability == result.unreliability


def test_a_narrow_cheap_dip_is_found():
    """Only within 1e-7 of 0.9876543 does a unit cost under 2."""
    result = solved(stages("n*(1+100*r*(1-exp(-((r-0.9876543)/0.000001)^2)))", 2, max_units=1))
    edge = 0.9876543 + 1e-6 * math.sqrt(-math.log(1 - 1 / 98.76544))
    assert column(result, "reliability") == pytest.approx([edge], abs=5e-9)


def test_least_cost_has_its_closed_form():
    """With a cost of a / -ln r each, the least total at a loss of L is (sum of sqrt a)^2 / L."""
    problem = stages("a/-ln(r)", None, (1, 4, 9), high=1, max_units=1, minimize="cost", target=0.99)
    result = solved(problem)
    assert result["usage"]["cost"] == pytest.approx(36 / -math.log(0.99), rel=1e-9, abs=0)
    assert result["bound"] <= 36 / -math.log(0.99)


def test_of_equally_light_designs_the_most_reliable_wins():
    rows = [{"subsystem": "s", "reliability_min": 0.5, "reliability_max": 0.999, "weight": 3}]
    limits = [{"resource": "cost", "limit": 40, "formula": "n/(1-r)"}]
    settings = {"minimize": "weight", "target": 0.98}
    result = solved(rrap.from_tables(components=rows, limits=limits, settings=settings))
    assert (column(result, "units"), column(result, "reliability")) == ([2], [0.95])


def test_limits_alone_cap_the_units_of_a_very_reliable_system():
    """Each of n units affords q = n / 400, and (n / 400)^n is least at n = 147."""
    result = solved(stages("n/(1-r)", 400))
    assert column(result, "units") == [147]
    assert result["unreliability"] == pytest.approx((147 / 400) ** 147, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("formula", "limit", "low", "high", "reliability"),
    [
        ("n*r", 5, 0, 1, 1),  # a perfect unit is affordable
        ("n*(2-r)", 1, 0, 1, 1),  # and is the only one that fits
        ("n*r", 0, 0, 1, 0),  # only a unit that cannot work fits
        ("5*n*r", 4.5, 0.9, 0.9, 0.9),
        ("5*n*r", 4.5, 0.9, 0.99, 0.9),
        ("n/(1-r)", 2e9, 0.5, 0.999999999, 0.999999999),
        ("n*(1-r)/-ln(r)", 0.5 / math.log(2), 0, 1, 0.5),  # 0/0 at 1
    ],
)
def test_ends_of_ranges(formula, limit, low, high, reliability):
    result = solved(stages(formula, limit, low=low, high=high, max_units=1))
    assert column(result, "reliability") == [reliability]


def test_many_units_of_which_three_are_required():
    def failure(n):
        q = n / 400
        own = (1 - q) ** 0.999
        too_few = sum(math.comb(n, j) * own**j * (1 - own) ** (n - j) for j in range(3))
        return -math.expm1(0.001 * math.log1p(-q)) + (1 - q) ** 0.001 * too_few

    problem = stages("n/(1-r)", 400, required=3, min_units=70, common_cause=0.001)
    assert solved(problem)["unreliability"] == pytest.approx(min(map(failure, range(70, 201))), rel=1e-8, abs=0)
    best = min(
        sum(math.comb(n, j) * (1 - n / 400) ** j * (n / 400) ** (n - j) for j in range(3)) for n in range(3, 201)
    )
    assert solved(stages("n/(1-r)", 400, required=3))["unreliability"] == pytest.approx(best, rel=1e-8, abs=0)


def test_too_many_possible_counts_are_refused():
    with pytest.raises(rrap.InputError, match="Set max_units"):
        rrap.solve(stages("n/(1-r)", 9000, [1] * 40, low=0.01))


def test_a_limit_missed_by_a_hair_is_infeasible():
    assert rrap.solve(stages("5*n*r", 4.4999999999, low=0.9, max_units=2)).status == "infeasible"
    assert rrap.solve(stages("n/(1-r)", 10, max_units=1, minimize="cost", target=0.9000000001)).status == "infeasible"


def test_a_range_beside_a_catalogue():
    rows = [
        {"subsystem": "valve", "reliability_min": 0.5, "reliability_max": 0.9999, "price": 0, "a": 1},
        {"subsystem": "pump", "component": "A", "reliability": 0.8, "price": 3, "a": 0},
        {"subsystem": "pump", "component": "B", "reliability": 0.95, "price": 7, "a": 0},
    ]
    limits = [{"resource": "cost", "limit": 40, "formula": "n*(price+a/(1-r))"}]
    best = max(
        (1 - 0.2**a * 0.05**b) * (1 - (n / left) ** n)
        for a in range(4)
        for b in range(4 - a)
        for n in range(1, 4)
        if (left := 40 - 3 * a - 7 * b) >= 2 * n
    )
    result = solved(rrap.from_tables(components=rows, limits=limits, settings={"max_units": 3}))
    assert result["reliability"] == pytest.approx(best, rel=1e-10, abs=0)


def test_subsystems_that_are_alike_do_not_multiply_the_search():
    """Cost is so concave that each stage takes an end of its range. 40 stages share 100 units, 13 of them good."""
    problem = stages("n+1000*n*sqrt(r-0.5)", 40 + 13 * 700, [1] * 40, high=0.99, max_units=1)
    result = solved(problem)
    assert result["reliability"] >= 0.99**13 * 0.5**27 * (1 - 1e-9)
    assert len(set(column(result, "reliability"))) <= 3


def test_a_long_series_is_proven_and_a_start_is_kept():
    problem = rrap.from_tables(**generated_series(100, seed=0))
    best = rrap.solve(problem)
    assert best.status == "optimal"
    start = rrap.solve(problem, method="integrated")
    assert start.reliability < best.reliability
    rough = rrap.solve(problem, start=start, gap=0.01)
    assert start.reliability <= rough.reliability <= best.bound
    assert rough.gap <= 0.01
    assert rough.bound >= best.reliability


def test_a_search_stopped_at_any_step_keeps_a_true_bound():
    for name in ("rrap-series", "pharmaceutical", "rrap-bridge"):
        system = data_of(rrap.example(name)).system
        best = solve_continuous(system, Run()).design.loss
        for looks in (0, 3, 30, 80, 120, 160, 250):
            outcome = solve_continuous(system, Run().aside(steps=looks))
            assert (outcome.bound or 0) <= best
            assert outcome.design is None or outcome.design.feasible


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("n*(r-0.7)", "is -0.2 at n = 1"),
        ("n*(1-1.5*exp(-((r-0.8123)/0.000001)^2))", "r = 0.812"),
        ("n*sqrt(0.9-r)", "is undefined"),
        ("n/(r-0.7)^2", "is undefined at n = 1 and r = 0.7 "),
        ("ln(r*n)", "is -0.69"),
    ],
)
def test_a_formula_that_fails_inside_the_range_is_refused_by_cell(formula, words, tmp_path):
    stages(formula, 100, max_units=3).save(tmp_path / "plant.xlsx")
    with pytest.raises(rrap.InputError, match=r'plant.xlsx, sheet "[Ll]imits", cell [A-Z]2') as refusal:
        rrap.solve(rrap.read(tmp_path / "plant.xlsx"))
    assert words in str(refusal.value)
