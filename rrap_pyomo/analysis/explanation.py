"""The message of a result: why it has no design or no proof, and what would help."""

import time
from dataclasses import replace

from rrap_pyomo.analysis.infeasibility import explain_demand, explain_infeasible, misses_a_level
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System

_GRACE = 0.25  # seconds that an explanation may take past the time limit
_STEPS_OF_A_SIDE_QUESTION = 5_000
_MOST_BREACHES_TOLD = 10
_CAUSES = {"time limit": "The time limit ended the solve", "interrupted": "Interrupted", "memory": "Memory ran out"}


def outcome_message(system: System, outcome: Outcome, run: Run, has_additions: bool = False) -> str:
    """`has_additions` says that the outcome is of a Pyomo model, to which the user may have added constraints."""
    if outcome.status == "infeasible":
        if outcome.objective:
            return "No designs meet the blocks' limits, rules and targets together with the model's own constraints."
        return _why_infeasible(system, run, has_additions)
    if outcome.message:
        return outcome.message
    if outcome.status == "optimal":
        if outcome.objective is None and outcome.design and misses_a_level(outcome.design):
            return explain_demand(system, run.aside(steps=_STEPS_OF_A_SIDE_QUESTION))
        return ""
    cause = _CAUSES.get(outcome.stop)
    if outcome.value is None:
        if cause:
            return f"{cause} before a design was found. Allow more time, or give a start."
        return "" if outcome.objective else 'No design was found, and none is ruled out. Try the method "auto".'
    # A heuristic that gives no bound was not on its way to a proof.
    seeks_a_proof = outcome.bound is not None or outcome.objective is not None
    return f"{cause} before a proof." if cause and seeks_a_proof else ""


def breaches(design: Design) -> str:
    """What an infeasible design breaks, as a list within a sentence."""
    told = [str(violation) for violation in design.violations[:_MOST_BREACHES_TOLD]]
    if more := len(design.violations) - len(told):
        told.append(f"and {more} more")
    return "; ".join(told)


def _why_infeasible(system: System, run: Run, has_additions: bool) -> str:
    patient = replace(run, start=None, deadline=max(run.deadline, time.perf_counter() + _GRACE))
    if has_additions:
        alone = solve_exactly(system, patient.aside(steps=_STEPS_OF_A_SIDE_QUESTION, gap=1.0))
        if alone.status != "infeasible":
            return "No design meets the problem together with the constraints that were added to the model. Relax them."
    return explain_infeasible(system, patient)
