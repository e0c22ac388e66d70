"""Designs for a structure with rules, by successive linearisation: a series of weighted subsystems stands in for it.

Near a design, the system's unreliability moves as the sum of I[i] q[i], where I is Birnbaum's importance. So each round
weights subsystem i's loss by I[i], and finds a design for that series which keeps all rules and limits. The weights
then move halfway to the importances of that design, since whole steps oscillate. This gives no bound.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrap_pyomo.exact.rules.branch_and_price import branch_and_price
from rrap_pyomo.exact.rules.core_heuristic import CoreHeuristic
from rrap_pyomo.exact.rules.nodes import NodeRelaxation
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import INFEASIBLE, Outcome
from rrap_pyomo.problem.requirements import Requirement
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.evaluation import birnbaum
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import Floats, chance_of, losses_of
from rrap_pyomo.tolerances import NEGLIGIBLE

_LIGHTEST = 1e-6  # of the largest weight
_SETTLING = 6  # rounds without a better design, after which the weights are shaken, as they are when a design repeats


def any_design(system: System, run: Run) -> Outcome:
    """A design within the rules and limits that may miss a target, or a proof that there is none. Raises MenuTooLarge.

    A unit reliability that is a decision variable is held at the lowest of its range, so then nothing is proven.
    """
    found = branch_and_price(_as_series(system), run.aside(gap=1.0))
    if found.design:
        return Outcome(_on(system, found.design))
    return INFEASIBLE if found.status == "infeasible" and not system.is_continuous else Outcome()


def linearised_designs(design: Design, run: Run) -> Iterator[Design | None]:
    """Starting from this design, yield another for each round, or None if the round found none. Raises OutOfTime.

    It never ends. The system must be a network with one condition.
    """
    system, series, best = design.system, _as_series(design.system), design
    rng, weights, idle = np.random.default_rng(run.seed), _importances(design), 0
    while True:
        found = _round(series, design, weights, run)
        is_settled = found is None or found.choices == design.choices
        design = _on(system, found) if found else design
        yield design if found else None
        best, idle = (design, 0) if design.beats(best if best.feasible else None) else (best, idle + 1)
        weights = np.sqrt(weights * _importances(design))
        if is_settled or (idle and idle % _SETTLING == 0):
            design, weights = best, _importances(best) * rng.lognormal(0, rng.uniform(0.3, 3), len(weights))


def _round(series: System, design: Design, weights: Floats, run: Run) -> Design | None:
    """A design of the series in which each subsystem's loss has this weight, near the given design of the network."""
    system, weights = design.system, weights / weights.max()
    if system.minimises and 0 < system.most_loss < math.inf and 0 < design.loss < math.inf:
        # If every subsystem's loss is scaled by s, the system's is scaled by about s to the order of its cuts.
        losses = losses_of(*np.array(design.subsystem_chances).T).clip(max=1)
        order = _importances(design, relative=False) @ losses / max(design.unreliability, NEGLIGIBLE)
        allowed = weights @ losses * (system.most_loss / design.loss) ** (1 / max(order, 1))
        series = series.minimising(system.minimised, chance_of(allowed))
    relaxation = NodeRelaxation(series, run, weights)
    chosen = CoreHeuristic(relaxation, run.aside()).design(relaxation.solved(relaxation.root(), math.inf), math.inf)
    return None if chosen is None else relaxation.pricing.design(chosen)


def _importances(design: Design, relative: bool = True) -> Floats:
    """Birnbaum's importance of each subsystem; if `relative`, as a share of the largest, and never near 0."""
    assert design.system.structure is not None
    importances = birnbaum(design.system.structure, *np.array(design.subsystem_chances).T)
    return np.maximum(importances / max(importances.max(), NEGLIGIBLE), _LIGHTEST) if relative else importances


def _as_series(system: System) -> System:
    """The same rules and limits, on subsystems in series that are to be as reliable as can be."""
    plain = replace(system.without_failure_costs(), structure=None, minimised=None, requirements=(Requirement(),))
    return plain.with_parts(lambda _, part: replace(part, reliability_range=None))


def _on(system: System, design: Design) -> Design:
    """The series' design as one of the real system. A reliability range is held at its lowest."""
    spans = (each.parts[0].reliability_range for each in system.subsystems)
    pairs = zip(design.choices, spans, strict=True)
    return Design(system, (choice._replace(reliability=span[0]) if span else choice for choice, span in pairs))
