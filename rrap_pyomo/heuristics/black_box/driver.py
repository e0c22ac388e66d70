"""Running a black-box heuristic as a solver: the clock, the best design so far and the convergence history."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rrap_pyomo.heuristics.black_box.box import BlackBox
from rrap_pyomo.heuristics.black_box.encodings import Encoding
from rrap_pyomo.heuristics.black_box.scores import Scores
from rrap_pyomo.presolve.configurations import MenuTooLarge
from rrap_pyomo.presolve.ranges.curves import Curves
from rrap_pyomo.presolve.ranges.formula_checks import check_curves
from rrap_pyomo.presolve.trial_budgets import trial_budgets
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats
from rrap_pyomo.tolerances import TOLERANCE

_MOST_USUAL_SLOTS = 12  # in a subsystem; with more, most slots only repeat each other


class _WatchedBox(BlackBox):
    """Keeps the best feasible point, and raises OutOfTime when the run ends."""

    def __init__(self, system: System, encoding: Encoding, run: Run) -> None:
        super().__init__(system, encoding, run)
        self.run = run
        self.best: Floats | None = None
        self.objective = self.loss = math.inf
        self.iteration = self.evaluations = 0
        self.trace: list[dict[str, Any]] = []

    def _score_piece(self, points: Floats) -> Scores:
        self.run.check()
        return super()._score_piece(points)

    def score(self, X: ArrayLike) -> Scores:
        """Of the feasible points with the least objective, the most reliable competes with the best so far."""
        points = self.as_points(X)
        scores = super().score(points)
        self.evaluations += len(points)
        objectives = np.where(scores.violation == 0, scores.objective, np.nan)
        lowest = float(np.fmin.reduce(objectives, initial=self.objective))
        if len(tied := np.flatnonzero(objectives <= lowest * (1 + TOLERANCE))):
            row = tied[scores.loss[tied].argmin()]
            if self.best is None or lowest < self.objective * (1 - TOLERANCE) or scores.loss[row] < self.loss:
                self.best = points[row].copy()
                self.objective, self.loss = float(objectives[row]), float(scores.loss[row])
                self.run.report(objective=self.objective)
                self.record()
        return scores

    def begin(self, iteration: int) -> None:
        self.iteration = iteration

    def record(self) -> None:
        """One row for each iteration that found a better design."""
        if self.trace and self.trace[-1]["iteration"] == self.iteration:
            self.trace.pop()
        q, r = self.system.chances_at(self.loss)
        row = {"iteration": self.iteration, "evaluations": self.evaluations, "reliability": r, "unreliability": q}
        if self.system.minimises:
            row[f"total {self.system.objective_name}"] = self.objective
        self.trace.append(row)


def _usual_encoding(system: System) -> Encoding:
    """Slots, as in Singh and Kumar's paper, where there is a choice of parts and the user has bounded the slots."""
    choosing = any(len(subsystem.parts) > 1 for subsystem in system.subsystems)
    few = all((subsystem.max_units or math.inf) <= _MOST_USUAL_SLOTS for subsystem in system.subsystems)
    return "slots" if choosing and few else "counts"


def search_box(search: Callable[..., Any], system: System, run: Run, params: Mapping[str, Any]) -> Outcome:
    """Run f(box, rng, start, begin, **params). Given a time limit and no number of iterations, it uses the time."""
    params = {name: value for name, value in params.items() if value is not None}
    if run.deadline < math.inf:
        params.setdefault("iterations", None)
    run.check()
    if system.is_continuous:
        with suppress(MenuTooLarge):  # the search needs no menus, and the box calls an undefined use infeasible
            check_curves(Curves(next(trial_budgets(system)), run), run)
    usual = "counts" if params.get("polish") else _usual_encoding(system)  # local search does better on counts
    box = _WatchedBox(system, params.get("encoding", usual), run)
    with run.until_stopped():
        start = None if run.start is None else box.encode(run.start)
        search(box, np.random.default_rng(run.seed), start, box.begin, **params)
    if box.best is None:
        helps = "more time or iterations"
        if not params.get("polish"):
            helps += ", or the parameter polish=true"
        return Outcome(message=f'None of {box.evaluations:,} designs tried was feasible. Try {helps}, or "auto".')
    box.record()
    return Outcome(box.decode(box.best), trace=box.trace)
