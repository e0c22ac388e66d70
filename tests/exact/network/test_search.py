import math
import random
from dataclasses import replace

import numpy as np
import pytest
from exact.network.shapes import BRIDGE, chain_ends, graph_of, grid_ends, works
from exact.network.systems import assert_optimal, enumerated, random_system
from oracle import assert_optimal as assert_as_oracle
from oracle import best_design, random_series
from stopping import StopsAfter

import rrap_pyomo as rrap
from rrap_pyomo.exact.network import (
    driver,
    envelope,
    growing_caps,
    modules_in_series,
    options,
    rounds,
    search,
)
from rrap_pyomo.exact.network.goal import Measure
from rrap_pyomo.exact.network.growing_caps import solve_network
from rrap_pyomo.exact.network.vector_merging import Guides, merged
from rrap_pyomo.exact.series.driver import solve_series
from rrap_pyomo.inputs import data_of
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.evaluation import modules_of
from rrap_pyomo.problem.structure.modules import whole_diagram
from rrap_pyomo.problem.structure.topology import Gate
from rrap_pyomo.problem.system import Part, Resource, Subsystem, System
from rrap_pyomo.reliability.unit import Unit


@pytest.fixture
def no_shortcuts(monkeypatch):
    """Send problems that are small enough to enumerate down the path of large ones."""
    monkeypatch.setattr(rounds, "FEW_DESIGNS", 0)
    monkeypatch.setattr(modules_in_series, "FEW_DESIGNS", 0)
    monkeypatch.setattr(rounds, "_WORTH_PRICING", 0)
    monkeypatch.setattr(envelope, "_WORTH_SINGLE", 50)
    monkeypatch.setattr(options, "_MOST_FOLDED", 0)


def check_seeds(seeds, step, most_subsystems=7, **shape):
    """Many random systems are infeasible or settled at once, but a third must reach the step that is aimed at."""
    reached = 0
    for seed in seeds:
        rng, run = random.Random(seed), Run()
        system = random_system(rng, shape.get("count") or rng.randint(3, most_subsystems), structure=shape.get("of"))
        assert_optimal(solve_network(system, run), enumerated(system), system)
        reached += step in run.route
    assert reached >= len(seeds) / 3


def mesh(rows, columns, seed=0):
    ends = grid_ends(rows, columns)
    return replace(data_of(rrap.generate(len(ends), parts=2, decimals=2, seed=seed)).system, structure=graph_of(ends))


@pytest.mark.parametrize("minimize", [False, True])
def test_bridges_agree_with_exact_fractions(minimize):
    for seed in range(2):
        tables = random_series(random.Random(seed), minimize, subsystems=5)
        tables["settings"] |= {"source": "s", "sink": "t", "max_units": 2, "mixing": False}
        tables["subsystems"] = [{"subsystem": f"S{i + 1}", "from": a, "to": b} for i, (a, b) in enumerate(BRIDGE)]
        tables["components"] = [row for row in tables["components"] if row["component"] != "C"]
        best = best_design(tables, lambda up: works(graph_of(BRIDGE), {int(name[1:]) - 1 for name in up}))
        assert_as_oracle(rrap.solve(rrap.from_tables(**tables)).to_dict(), best, tables)


def test_random_networks_agree_with_enumeration():
    check_seeds(range(100), "every design of the network")


def test_the_search_agrees_with_enumeration(no_shortcuts):
    check_seeds(range(100, 220), "search of the diagram")


def test_so_it_does_from_the_weakest_bounds(no_shortcuts, monkeypatch):
    for name in ("_FIRST_VECTORS", "_FIRST_WIDTH", "_FIRST_TABLE_WORK"):
        monkeypatch.setattr(rounds, name, 1)
    check_seeds(range(220, 270), "search of the diagram", 6)


def test_so_it_does_as_a_long_diagram(no_shortcuts, monkeypatch):
    monkeypatch.setattr(envelope, "_WORTH_LOOKING_BACK", 0)
    monkeypatch.setattr(envelope, "_LOOK_BACK", 3)
    for name in ("MANY_LEVELS", "_FEW_VECTORS", "_BALANCED_WIDTH", "_FIRST_VECTORS", "_FIRST_TABLE_WORK"):
        monkeypatch.setattr(rounds, name, 1)
    check_seeds(range(400, 440), "search of the diagram")


def test_so_it_does_after_its_diagram_is_reordered(no_shortcuts, monkeypatch):
    for name in ("MANY_LEVELS", "_WORTH_REORDERING", "_FIRST_VECTORS", "_FIRST_WIDTH", "_FIRST_TABLE_WORK"):
        monkeypatch.setattr(rounds, name, 1)
    ring_of_votes = Gate(3, tuple(Gate(2, (i, (i + 1) % 7, (i + 3) % 7)) for i in range(7)))
    check_seeds(range(440, 452), "reordering the diagram", count=7, of=ring_of_votes)


@pytest.mark.parametrize("look_back", [2, 30])
def test_an_envelope_with_room_for_every_vector_is_exact(look_back, monkeypatch):
    """So no option that a bound on its importance leaves out was needed."""
    monkeypatch.setattr(envelope, "_WORTH_LOOKING_BACK", 0)
    monkeypatch.setattr(envelope, "_LOOK_BACK", look_back)
    diagram = whole_diagram(modules_of(graph_of(grid_ends(2, 3))))
    for seed in range(20):
        rng = np.random.default_rng(seed)
        q, uses = np.sort(rng.uniform(0, 1, (7, 3)) ** 2), np.sort(rng.uniform(0, 1, (7, 3)))[:, ::-1]
        levels = [
            options.NetworkOptions(a, 1 - a, b[:, None], np.zeros(1), np.zeros((3, 1)))
            for a, b in zip(q, uses, strict=True)
        ]
        chain, prices = options.Chain(replace(diagram, order=tuple(range(7))), levels), rng.uniform(0.01, 0.3, 1)
        failing, _, usage = chain.score(rounds.every_design([3] * 7))
        found = envelope.Envelope(chain, Measure(True), prices, 1.0, [], 10**4, Run())
        assert found.least == pytest.approx((failing + usage @ prices).min(), rel=1e-12, abs=0)


def test_so_it_does_depth_first_when_memory_is_short(no_shortcuts, monkeypatch):
    monkeypatch.setattr(search, "_MOST_CELLS", 200)
    check_seeds(range(270, 310), "search of the diagram", 6)


def test_so_it_does_as_a_long_series(no_shortcuts, monkeypatch):
    monkeypatch.setattr(driver, "_LONG_SERIES", 2)
    check_seeds(
        range(310, 340), "modules in series", count=7, of=graph_of(chain_ends([[("s", "t")], BRIDGE, [("s", "t")]]))
    )


@pytest.mark.parametrize("long_series", [2, 6])
def test_so_it_does_under_growing_caps(long_series, no_shortcuts, monkeypatch):
    monkeypatch.setattr(growing_caps, "_MANY_MIXES", -1)
    monkeypatch.setattr(growing_caps, "_FIRST_SPARES", 1)
    monkeypatch.setattr(driver, "_LONG_SERIES", long_series)
    for seed in range(20):
        system, run = random_system(random.Random(seed), 4, parts=1, most=9), Run()
        assert_optimal(solve_network(system, run), enumerated(system), system)
        assert "growing caps" in run.route


def test_a_long_series_with_a_bridge_needs_no_cap_on_units():
    ends = chain_ends([BRIDGE, *[[("s", "t")]] * 45])
    capped, free = (
        replace(data_of(rrap.generate(50, max_units=cap)).system, structure=graph_of(ends)) for cap in (10, 1000)
    )
    best = solve_network(capped, Run()).design.loss
    assert_optimal(solve_network(free, Run()), (best, best), free)


@pytest.mark.parametrize("target", [None, (1e-3, 1 - 1e-3)])
def test_bridges_in_a_series_solve_alike_as_modules_and_as_one_diagram(target, monkeypatch):
    ends = chain_ends([BRIDGE, *[[("s", "t")]] * 4, BRIDGE])
    system = replace(data_of(rrap.generate(len(ends), parts=2)).system, structure=graph_of(ends))
    system = system.minimising(0, target) if target else system
    by_modules = solve_network(system, Run())
    monkeypatch.setattr(driver, "_LONG_SERIES", math.inf)
    assert by_modules.status == "optimal"
    assert_optimal(solve_network(system, Run()), (by_modules.design.objective, by_modules.design.loss), system)


def test_two_strings_in_parallel_share_one_budget_as_their_frontiers_say():
    """Each string's best at every budget comes from the series solver."""
    system = replace(
        data_of(rrap.generate(12, resources=1)).system,
        structure=Gate(1, (Gate(6, tuple(range(6))), Gate(6, tuple(range(6, 12))))),
    )
    limit = int(system.resources[0].limit)

    def best(subsystems, budget):
        design = solve_series(System(subsystems, (Resource("cost", budget),)), Run()).design
        return design.unreliability if design else math.inf

    expected = min(best(system.subsystems[:6], b) * best(system.subsystems[6:], limit - b) for b in range(1, limit))
    assert solve_network(system, Run()).design.unreliability == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_mesh_has_the_same_optimum_from_either_end():
    system = mesh(2, 5)
    there = solve_network(system, Run())
    back = replace(system, structure=replace(system.structure, source="t", sink="s"))
    assert there.status == "optimal"
    assert_optimal(solve_network(back, Run()), (there.design.loss, there.design.loss), system)


@pytest.mark.parametrize("minimize", [False, True])
def test_a_stopped_search_has_a_design_and_a_true_bound(minimize):
    system = mesh(3, 3)
    if minimize:
        q = 5 * solve_network(system, Run()).design.unreliability
        system = system.minimising(0, (q, 1 - q))
    best = solve_network(system, Run()).design
    stopped = [solve_network(system, Run(interrupted=StopsAfter(polls))) for polls in (40, 100, 200, 400)]
    assert all(outcome.design.feasible for outcome in stopped)
    assert all(outcome.bound <= best.objective * (1 + 1e-12) for outcome in stopped)
    assert any(outcome.status == "feasible" and outcome.bound > 0 for outcome in stopped)


def test_gap_start_and_progress():
    system = mesh(3, 3)
    best, run = solve_network(system, Run()).design, Run(gap=0.5)
    rough = solve_network(system, run)
    assert 0 < rough.gap <= 0.5
    assert rough.bound <= best.loss <= rough.design.loss
    assert (run.progress.objective, run.progress.bound) == pytest.approx((rough.design.loss, rough.bound), 1e-12, 0)
    assert solve_network(system, Run(start=best, interrupted=StopsAfter(40))).design == best


def test_a_start_that_cannot_work_proves_nothing(no_shortcuts):
    part = Part("A", Unit(1e-3, 1 - 1e-3), (1.0,))
    subsystems = tuple(Subsystem(str(i), (part,), min_units=0, max_units=2) for i in range(5))
    system = System(subsystems, (Resource("cost", 4),), structure=graph_of(BRIDGE))
    nothing = Design(system, [Configuration((0,))] * 5)
    assert_optimal(solve_network(system, Run(start=nothing)), enumerated(system), system)


def test_a_subsystem_that_cannot_matter_takes_the_least_that_helps():
    spare = Subsystem("spare", (Part("light", Unit(0.1, 0.9), (3.0, 1.0)), Part("cheap", Unit(0.5, 0.5), (1.0, 3.0))))
    pump = Subsystem("pump", (Part("A", Unit(0.1, 0.9), (1.0, 1.0)),))
    resources = Resource("cost", 6), Resource("weight", 20)
    outcome = solve_network(System((pump, spare), resources, structure=Gate(1, (0, Gate(2, (0, 1))))), Run())
    assert outcome.status == "optimal"
    assert [choice.counts for choice in outcome.design.choices] == [(5,), (0, 1)]


def test_merged_vectors_lie_under_all_that_they_stand_for():
    rng = np.random.default_rng(0)
    vectors = rng.random((500, 6))
    few = merged(vectors, Guides(rng.dirichlet(np.ones(6), 10), np.zeros(10)), 40, 1.0, Run())
    assert 1 < len(few) <= 40
    assert (few[:, None] <= vectors).all(axis=2).any(axis=0).all()
