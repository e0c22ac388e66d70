"""What the user gets from solving a Pyomo model that has an objective of the user's own."""

import html
import math
from dataclasses import replace
from typing import Any

from rrap_pyomo.errors import InputError
from rrap_pyomo.inputs import Problem
from rrap_pyomo.problem.outcome import Answer, ModelOutcome, Status
from rrap_pyomo.report.content.report import Report
from rrap_pyomo.result import Result


class ModelResult(Result):
    """`objective_value`, `bound` and `gap` refer to the model's objective. With several blocks there is no `design`.

    The report of a single block's design claims no more than that it is feasible, and its message says the rest.
    """

    def __init__(self, problems: list[Problem], answer: Answer, outcome: ModelOutcome, name: str) -> None:
        self._own, self._blocks, self._name, self._message = outcome, len(problems), name, answer.outcome.message
        summary = " ".join(filter(None, [f"{'; '.join(self._lines())}.", self._message]))
        super().__init__(problems[0], replace(answer, outcome=replace(answer.outcome, message=summary)), True)

    @property
    def name(self) -> str:
        return super().name if self._blocks == 1 else self._name

    @property
    def objective(self) -> str:
        """The name of the model's objective."""
        return self._own.name

    @property
    def objective_value(self) -> float | None:
        return None if self._own.value is None else self._own.sign * self._own.value + 0.0

    @property
    def status(self) -> Status:
        return self._own.status

    @property
    def bound(self) -> float | None:
        """The best value of the objective that is not ruled out."""
        own = self._own
        return None if own.bound is None or own.status == "infeasible" else own.sign * own.bound + 0.0

    @property
    def gap(self) -> float | None:
        return self._own.gap

    @property
    def message(self) -> str:
        return self._message

    def to_dict(self) -> dict[str, Any]:
        keys = ("name", "objective", "objective_value", "status", "bound", "gap", "message")
        own = {key: getattr(self, key) for key in keys}
        return super().to_dict() | {key: None if own[key] in (math.inf, -math.inf) else own[key] for key in keys}

    def _report_to_show(self) -> Report:
        if self._blocks > 1:
            raise InputError(
                f"The model has {self._blocks} blocks, and a report is of one design.",
                "Take one block's from rrap.evaluate(problem, block).",
            )
        return self._report

    def _lines(self) -> list[str]:
        sense = "Minimising" if self._own.sign > 0 else "Maximising"
        lines = [f"{sense} {self.objective}: {self.status}" + " (proven)" * (self.status in ("optimal", "infeasible"))]
        if self.objective_value is not None:
            lines.append(f"value {self.objective_value:.10g}")
        if self.bound is not None and self.status != "optimal":
            lines.append(f"bound {self.bound:.10g}" + ("" if self.gap is None else f" (gap {self.gap:.3g})"))
        return lines

    def __str__(self) -> str:
        lines = [", ".join(self._lines()), self._message]
        if self.design is not None:
            usage = "".join(f", {name} {amount:.10g}" for name, amount in self.usage.items())
            lines += [
                f"Unreliability {self.design.unreliability:.6g}{usage}",
                self.design.to_frame().to_string(index=False),
            ]
        elif self.objective_value is not None:
            lines.append(f"rrap.design_of(block) gives the design of each of the {self._blocks} blocks.")
        return "\n".join(filter(None, lines))

    def __repr__(self) -> str:
        found = "" if self.objective_value is None else f", {self.objective} {self.objective_value:.6g}"
        return f"<Result: {self.status}{found}>"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"
