"""The second stage of minimising a resource: of the designs that use the least amount, find the most reliable."""

from collections.abc import Callable
from dataclasses import replace

from rrap_pyomo.problem.design import Design, best_of
from rrap_pyomo.problem.outcome import TIE_NOT_PROVEN, Outcome, Solver, proof_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.tolerances import TOLERANCE


def most_reliable_of_cheapest(
    cheapest: Outcome, run: Run, solve: Solver, restated: Callable[[Design], Design] | None = None
) -> Outcome:
    """The outcome of the first stage, with its design replaced by the most reliable one that is no dearer.

    `solve` gets the system with the least amount as a limit and reliability as the objective, and a run that starts
    from the cheapest design. It may work on the menus of the first stage, and may raise OutOfTime. If it ends without a
    proof, the outcome's message says so. An outcome that needs no second stage is returned as it is.

    `restated` turns a design of the second stage into one of the first. It is needed only where the choices alone do
    not give the amount, as when a user's model adds terms to it.
    """
    design = cheapest.design
    if design is None or not _has_ties_to_break(cheapest, run):
        return cheapest
    run.took("most reliable of the cheapest")
    system = design.system
    as_cheap = system.with_budget(design.objective).maximising()
    start, tie = restated_for(as_cheap, design), Outcome()
    with run.until_stopped():
        tie = solve(as_cheap, run.aside(start=start))
    is_proven = tie.gap is not None and tie.gap <= proof_gap(system)
    if tie.design is not None and tie.design is not start:
        # The rival is checked only once, as a design of the first stage, since that takes time if it is large.
        rival = restated(tie.design) if restated else restated_for(system, tie.design)
        is_proven = is_proven and rival.feasible and rival.objective <= design.objective * (1 + 2 * TOLERANCE)
        design = best_of(design, rival) or design
    # The two amounts may differ by rounding, and a bound that met the first design meets the second.
    bound = design.objective if cheapest.gap == 0 else cheapest.bound
    message = cheapest.message if is_proven else f"{cheapest.message} {TIE_NOT_PROVEN}".strip()
    return replace(cheapest, design=design, bound=bound, message=message)


def restated_for(system: System, design: Design) -> Design:
    """The design in a system that differs only in its objective, limits and target. Its scores are kept."""
    restated = Design(system, design.choices)
    if system.has_one_condition:
        restated.subsystem_chances = design.subsystem_chances
    return restated


def _has_ties_to_break(cheapest: Outcome, run: Run) -> bool:
    """A gap of 1 asks for any design at all, and an amount that holds a cost of failure already rewards reliability."""
    assert cheapest.design is not None
    system = cheapest.design.system
    if not system.minimises or cheapest.status != "optimal" or run.gap >= 1:
        return False
    resource = system.resources[system.minimised_position]
    return not (resource.failure_cost or resource.loss_price)
