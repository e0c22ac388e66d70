"""The recipe of docs/architecture.md: a kind that no solver has heard of is read, proven, saved and read back."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.reliability.kinds.kind import DesignColumn, Redundancy
from rrap_pyomo.tables.building import kinds
from rrap_pyomo.tables.building.kind_reader import KindReader


@dataclass(frozen=True)
class Guarded(Redundancy):
    """Parallel units, each of which can also bring the others down. A guard halves that, and can fail itself."""

    spread: float = 0.0

    decisions = ("guard",)
    design_columns = (DesignColumn("guard", ("bare", "guarded")),)

    def assumptions(self, units, decided):
        return [f"A failure spreads with a chance of {self.spread}, or half of that behind a guard."]

    def values(self, most_units):
        return [(0, 1)]

    def evaluate(self, units, counts, decided):
        alone, guard = (np.array([unit.unreliability for unit in units]) ** counts).prod(axis=1), decided[:, 0]
        q = alone + (1 - alone) * (counts.sum(axis=1) * self.spread / (1 + guard) + 0.025 * guard).clip(max=1)
        return q, 1 - q


class GuardedReader(KindReader):
    columns = ("spread",)

    def applies(self, values, settings):
        return "spread" in values

    def kind(self, draft):
        return Guarded(spread=draft.values["spread"])


@pytest.fixture
def problem(monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", [GuardedReader(), *kinds.KINDS])
    return rrap.from_tables(
        components=[{"subsystem": name, "unreliability": q, "cost": 1} for name, q in (("a", 0.3), ("b", 0.05))],
        subsystems=[{"subsystem": name, "spread": 0.02} for name in "ab"],
        limits={"cost": 9},
    )


def assert_is_best(result, budget):
    def reliability(q, units, guard):
        return (1 - q**units) * (1 - units * 0.02 / (1 + guard) - 0.025 * guard)

    ways = list(itertools.product(range(1, 9), (0, 1)))
    pairs = [(a, b) for a in ways for b in ways if a[0] + b[0] <= budget]
    best, *design = max((reliability(0.3, *a) * reliability(0.05, *b), a, b) for a, b in pairs)
    assert result.reliability == pytest.approx(best, rel=1e-12, abs=0)
    assert [(row["units"], row["guard"] == "guarded") for row in result.design.to_rows()] == design


@pytest.mark.parametrize("method", ["auto", "choice", "dp", "pbbbc"])
def test_every_method_takes_a_new_kind(problem, method):
    assert_is_best(rrap.solve(problem, method=method), budget=9)


def test_a_new_kind_survives_replace(problem):
    assert_is_best(rrap.solve(problem.replace(limits={"cost": 4}, max_units=8)), budget=4)


@pytest.mark.parametrize("name", ["saved.json", "saved.xlsx"])
def test_a_new_kind_survives_save(problem, tmp_path, name):
    problem.save(tmp_path / name)
    assert_is_best(rrap.solve(rrap.read(tmp_path / name)), budget=9)


def test_the_design_of_a_new_kind_reads_back(problem, tmp_path):
    design = rrap.solve(problem).design
    assert {row["guard"] for row in design.to_rows()} == {"bare", "guarded"}
    design.to_frame().rename(columns={"guard": "Guard"}).to_csv(tmp_path / "design.csv", index=False)
    assert_is_best(rrap.evaluate(problem, tmp_path / "design.csv"), budget=9)


@pytest.mark.parametrize(
    ("cells", "message"),
    [({}, "Fill in the column guard with bare or guarded"), ({"guard": "half"}, "is bare or guarded")],
)
def test_its_decision_must_be_given_and_known(problem, cells, message):
    with pytest.raises(rrap.InputError, match=message):
        rrap.evaluate(problem, [{"subsystem": "a", "units": 2, **cells}])
