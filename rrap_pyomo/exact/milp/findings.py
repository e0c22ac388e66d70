"""What a search has found so far: its best design, its bound, and the designs that it has judged."""

import math
from collections import defaultdict
from collections.abc import Sequence

from rrap_pyomo.highs.milp import MilpOutcome
from rrap_pyomo.models.additions import completed, judged
from rrap_pyomo.models.assembly import Assembly
from rrap_pyomo.models.scope import Choices, risk_of
from rrap_pyomo.presolve.menus import Menu
from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.outcome import Outcome, relative_gap
from rrap_pyomo.problem.relations import Additions
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import PROOF_GAP

_CLOSED = 5e-10  # a gap that is all noise, and is reported as 0
_MOST_EXCLUSIONS = 200
_MOST_NEAR_TIES = 20
_TOO_FINE = (
    "Many designs lie closer to a limit, the target or each other than the solver's arithmetic can tell apart. "
    "Round the numbers of the problem, or try the method auto."
)


class Stuck(Exception):
    """No further pass can help. The argument says why."""


class Findings:
    def __init__(self, system: System, additions: Additions, barred: Sequence[Design], run: Run) -> None:
        self.system, self.additions, self.run = system, additions, run
        self.barred = [design.choices for design in barred]
        self.best: Design | None = None
        self.bound = 0.0
        self.doubt = math.inf  # the least objective of a design that was excluded without a firm verdict
        self.excluded: list[Choices] = []
        self.tangents: dict[int, set[Configuration]] = defaultdict(set)
        self.near_ties = 0
        self.in_digits = False

    def outcome(self, message: str) -> Outcome:
        bound = min(self.bound, self.doubt)
        if self.best is not None and relative_gap(self.best.objective, bound) <= _CLOSED:
            bound = self.best.objective
        elif self.doubt < self.bound:
            message = _TOO_FINE
        return Outcome(self.best, bound, message)

    def _done(self) -> bool:
        if self.best is None:
            return self.bound == math.inf
        return relative_gap(self.best.objective, self.bound) <= max(self.run.gap, 0.9 * PROOF_GAP)

    def _raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, min(bound, self.best.objective) if self.best else bound)
        if self.bound < math.inf:
            self.run.report(bound=min(self.bound, self.doubt))

    def _offer(self, choices: Choices, values: Sequence[float] = ()) -> Design:
        """Judge a design outside the solver, and keep it if it is the best so far."""
        variables = self.additions.variables
        known = len(values) == len(variables)
        design = judged(self.system, self.additions, choices, values if known else [0.0] * len(variables))
        if any(all(a.counts == b.counts for a, b in zip(choices, barred, strict=True)) for barred in self.barred):
            return design
        if variables and not (known and design.feasible):
            found, _ = completed(self.system, self.additions, choices, self.run)
            if found is None:
                return design
            design = found
        self._keep(design)
        return design

    def _keep(self, design: Design) -> None:
        if design.beats(self.best):
            self.best = design
            if math.isfinite(design.objective):
                self.run.report(objective=design.objective)

    def _add_tangents(self, design: Design, menus: Sequence[Menu | None]) -> bool:
        """Make later models exact at this design. False if they already are."""
        new = [i for i, menu in enumerate(menus) if menu is None and design.choices[i] not in self.tangents[i]]
        for i in new:
            self.tangents[i].add(design.choices[i])
        return bool(new)

    def _exclude(self, design: Design, assembly: Assembly, milp: MilpOutcome) -> None:
        """A design that has been judged is no longer needed in the model, whether it was feasible or not."""
        assert milp.objective is not None
        if self.additions.variables:
            found, certain = completed(self.system, self.additions, design.choices, self.run)
            if found is not None:
                self._keep(found)
            if not certain:
                self.doubt = min(self.doubt, self.bound)
        true = design.objective if self.system.minimises else risk_of(self.system, design.loss)
        self.near_ties += design.feasible and true / assembly.objective_unit - milp.objective <= assembly.noise
        if len(self.excluded) >= _MOST_EXCLUSIONS or self.near_ties > _MOST_NEAR_TIES:
            raise Stuck(_TOO_FINE)
        self.excluded.append(design.choices)
        self.in_digits |= any(violation.kind in ("limit", "target") for violation in design.violations)
