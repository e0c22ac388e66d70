"""The table of runs: one row for each instance, method and seed, measured against the instance's optimum."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from rrap_pyomo.benchmarking.plan import Plan, Task, Trial
from rrap_pyomo.benchmarking.yardstick import Indicators, Yardstick
from rrap_pyomo.problem.outcome import Outcome, relative_gap
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import CONTINUOUS_PROOF_GAP, PROOF_GAP, TOLERANCE
from rrap_pyomo.version import __version__

Row = dict[str, Any]

COLUMNS: dict[str, type] = {
    "instance": str,
    "method": str,
    "seed": int,
    "encoding": str,
    "status": str,
    "reliability": float,
    "unreliability": float,
    "gap_to_optimum": float,
    "optimum_proven": bool,
    "reliability_shortfall": float,
    "evaluations": int,
    "evaluations_to_best": int,
    "seconds": float,
    "message": str,
    "objective": str,
    "value": float,
    "optimum_value": float,
    "evaluation_limit": int,
    "time_limit": float,
    "params": str,
    "design": str,
    "trace": str,
    "version": str,
    "fingerprint": str,
}
INDICATORS = Indicators._fields
FRONT_COLUMNS: dict[str, type] = {
    **COLUMNS,
    **dict.fromkeys(INDICATORS, float),
    "front_size": int,
    "exact_front_size": int,
    "front": str,
    "front_points": str,
}
_LONGEST_MESSAGE = 1_000


@dataclass(frozen=True)
class Optimum:
    """`value` is the least -ln R or amount: the optimum if `proven`, else a bound; inf if no design is feasible."""

    value: float
    proven: bool

    @classmethod
    def of(cls, system: System, outcome: Outcome) -> "Optimum":
        # Where reliabilities are decisions, a heuristic may beat the proven design within the tolerance of its proof.
        if outcome.design and outcome.status == "optimal" and not system.is_continuous:
            return cls(outcome.design.objective, True)
        return cls(outcome.bound or 0.0, outcome.is_proven)


class RowMaker:
    """Makes the row of each run of a plan. `problem_marks` has the fingerprint of each instance."""

    def __init__(self, plan: Plan, problem_marks: Mapping[str, str]) -> None:
        self.plan, self.problem_marks = plan, problem_marks
        self.columns = FRONT_COLUMNS if plan.yardsticks else COLUMNS

    def setting(self, task: Task) -> Row:
        """The columns that are known before the run. A saved row is kept only if it has the same."""
        entrant, budget = self.plan.entrants[task.method], self.plan.budget
        params = [f"{name}={_brief(value)}" for name, value in sorted(entrant.params.items())]
        return {
            "encoding": entrant.encoding,
            "evaluation_limit": budget.evaluations,
            "time_limit": budget.time_limit,
            "objective": one_line(self._objective(task.instance)),
            "params": one_line(" ".join(params)) or None,
            "fingerprint": f"{self.problem_marks[task.instance]}:{entrant.fingerprint}",
        }

    def _objective(self, instance: str) -> str:
        if instance in self.plan.yardsticks:
            return ", ".join(self.plan.yardsticks[instance].objectives.names)
        system = self.plan.systems[instance]
        return "pfd" if system.measure == "pfd" and not system.minimises else system.objective_name

    def row(self, task: Task, trial: Trial, optimum: Optimum) -> Row:
        system = self.plan.systems[task.instance]
        gap = shortfall = None
        is_hopeless = trial.failure == "no_design" and optimum.value == math.inf
        message = "The instance is proven to have no feasible design." if is_hopeless else trial.message
        if trial.value is not None:
            gap = relative_gap(trial.value, optimum.value)
            if gap <= (PROOF_GAP if system.is_continuous else TOLERANCE):  # as fine as the optimum is known
                gap = 0.0
            if not system.minimises:
                shortfall = _shortfall(system, trial.value, optimum.value) if gap else 0.0
        is_hit = gap is not None and gap <= (CONTINUOUS_PROOF_GAP if system.is_continuous else 0.0)
        row = {
            **task._asdict(),
            **self.setting(task),
            "status": trial.failure or ("optimal" if is_hit else "feasible"),
            "reliability": trial.reliability,
            "unreliability": trial.unreliability,
            "gap_to_optimum": gap,
            "optimum_proven": optimum.proven,
            "reliability_shortfall": shortfall,
            "evaluations": trial.evaluations,
            "evaluations_to_best": trial.evaluations_to_best,
            "seconds": round(trial.seconds, 6),
            "version": __version__,
            "value": trial.value,
            "optimum_value": optimum.value,
            "design": trial.design,
            "trace": " ".join(f"{evaluation}:{value:.10g}" for evaluation, value in trial.trace),
        }
        if task.instance in self.plan.yardsticks:
            row |= _front_columns(trial, self.plan.yardsticks[task.instance])
        if stopped_itself(row):
            message = f"{message} {_early_stop(row)}"
        row["message"] = one_line(message)[:_LONGEST_MESSAGE]
        return {column: None if row[column] == "" else row[column] for column in self.columns}


def _shortfall(system: System, loss: float, least_loss: float) -> float:
    """The optimum's reliability less a design's, without the cancellation of a subtraction."""
    if system.measure == "pfd":  # a PFD is its own loss
        return loss - least_loss
    return math.exp(-least_loss) * -math.expm1(least_loss - loss)


def _front_columns(trial: Trial, yardstick: Yardstick) -> Row:
    """The further columns of a bench with several objectives. A hit there is the whole front."""
    found = trial.front_columns or dict.fromkeys((*INDICATORS, "front_size", "front", "front_points"))
    if yardstick and trial.failure == "no_design":
        found = {**found, **Indicators(0.0, None, 0.0)._asdict()}
    status = trial.failure or ("optimal" if found["front_share"] == 1 else "feasible")
    return {**found, "status": status, "exact_front_size": len(yardstick)}


def grouped(rows: Iterable[Row], *columns: str) -> dict[Any, list[Row]]:
    """The rows by their value in one column, or by their values in several."""
    key, groups = itemgetter(*columns), defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(groups)


def has_front(row: Row) -> bool:
    """Whether the row is of a bench with several objectives."""
    return "front" in row


def stopped_itself(row: Row) -> bool:
    """Whether a search of the box returned while it had both evaluations and time left."""
    if row["evaluations"] is None or row["status"] == "error":
        return False
    return bool(
        row["evaluations"] < (row["evaluation_limit"] or math.inf) and row["seconds"] < (row["time_limit"] or math.inf)
    )


def _early_stop(row: Row) -> str:
    said = f"It stopped itself after {row['evaluations']:,}"
    said += f" of {row['evaluation_limit']:,} evaluations" if row["evaluation_limit"] else " evaluations"
    return f"{said}, short of its {row['time_limit']:g} s." if row["time_limit"] else f"{said}."


def trace_of(row: Row) -> list[tuple[int, float]]:
    """(evaluation, gap) at each improvement that was kept."""
    steps = [step.split(":") for step in (row["trace"] or "").split()]
    if has_front(row):
        return [(int(evaluation), 1 - float(ratio)) for evaluation, ratio in steps]
    trace = [(int(evaluation), relative_gap(float(value), row["optimum_value"])) for evaluation, value in steps]
    if trace:  # a trace has ten digits, and the row has the final gap in full
        trace[-1] = trace[-1][0], row["gap_to_optimum"]
    return trace


def one_line(text: str) -> str:
    """The text without line breaks. Each row must be one line of its file, so that a crash tears only the last."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _brief(value: Any) -> str:
    return repr(value) if isinstance(value, str | int | float | tuple | list | None) else f"<{type(value).__name__}>"
