"""Why a problem has no design, in numbers: what each limit needs, or how reliable it can be."""

import math
from dataclasses import replace

from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.requirements import NO_TARGET
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import HUGE_AMOUNT, Resource, Subsystem, System

_PATIENCE = 10.0  # seconds; the verdict is already proven, and only its wording waits


def explain_infeasible(system: System, run: Run) -> str:
    run = run.aside(_PATIENCE)
    if contradictions := [text for each in system.subsystems if (text := _contradiction(each))]:
        return " ".join(contradictions[:10])
    try:
        if system.is_coupled:
            from rrap_pyomo.exact.conflicts import explain_conflict

            if conflict := explain_conflict(system, run):
                return conflict
            system = replace(system, rules=())
        return _explain(system, run)
    except InputError:  # lifting a limit can leave a part unbounded, or a menu too large
        return "No design meets all the limits. Raise them, or lower min_units or the target."


def _contradiction(subsystem: Subsystem) -> str:
    """What is wrong with a subsystem's own unit bounds, if anything."""
    where = f'Subsystem "{subsystem.name}"'
    installed = [part.min_units for part in subsystem.parts if part.min_units]
    if len(installed) > 1 and not subsystem.can_mix:
        return f"{where} may hold only one part, but {len(installed)} have a min_units."
    needed = max(subsystem.min_units, sum(installed))
    caps = [
        math.inf if part.max_units is None else part.max_units
        for part in subsystem.parts
        if subsystem.can_mix or part.min_units or not installed
    ]
    most = min(
        sum(caps) if subsystem.can_mix else max(caps), math.inf if subsystem.max_units is None else subsystem.max_units
    )
    return f"{where} needs {needed} units, but max_units allows {most}. Raise it." if most < needed else ""


def _explain(system: System, run: Run) -> str:
    limited = [j for j, resource in enumerate(system.resources) if resource.limit < math.inf]
    # Without a target, the structure has no bearing on what is feasible.
    aimless = replace(system, structure=None).minimising(system.minimised, NO_TARGET)
    unlimited = aimless.with_limits(dict.fromkeys(limited, math.inf))
    alone = [_shortfall(system, j, _least(unlimited.minimising(j), run)) for j in limited]
    if any(alone):
        return "No design fits: " + "; ".join(filter(None, alone)) + "."
    if system.minimises and (not limited or _least(aimless, run, 1.0).design):
        return _explain_target(system, limited, run)
    rises = _rises(aimless, limited, run)
    return "Each limit can be met alone, but they conflict together. " + (rises or _joint_rise(aimless, limited, run))


def _explain_target(system: System, limited: list[int], run: Run) -> str:
    if system.requirement.unreliability == 0:
        return "A target of 1 needs parts that never fail, within the limits. Lower it, to 0.999999 for example."
    text = f"The target of {system.requirement.reliability!r} is out of reach"
    # A huge budget stands in for minimising the resource, which may be all that bounds a part.
    best = solve_exactly(system.with_budget(HUGE_AMOUNT).maximising(), run)
    if best.design and best.status == "optimal":
        text += f": the best design has a {system.measure} of {best.design.reliability:.12g}"
        text += f" (1 - {best.design.unreliability:.6g})"
    rises = _rises(system, limited, run)
    return f"{text}. {rises or 'Lower it, allow more units, or offer better parts.'}"


def _rises(system: System, limited: list[int], run: Run) -> str:
    """How far each limit must rise, with the others held."""
    ways = []
    for j in limited:
        least = _least(system.with_limits({j: math.inf}).minimising(j), run)
        if least.design:
            ways.append(_rise(system.resources[j], least.design.objective))
    return f"Raise {', or '.join(ways)}." if ways else ""


def _joint_rise(system: System, limited: list[int], run: Run) -> str:
    """Amounts that would do, by halving towards the least factor on all limits that admits a design."""
    low, high, design = 1.0, math.inf, None
    while high > 1.002 * low and low < 1e6 and not run.expired():
        factor = min((low + high) / 2, 2 * low)
        raised = system.with_limits({j: factor * system.resources[j].limit for j in limited})
        found = _least(raised.minimising(limited[0]), run, 1.0).design
        low, high, design = (low, factor, found) if found else (factor, high, design)
    if design is None:
        return "More than one must be raised."
    over = [j for j in limited if design.amounts[j] > system.resources[j].ceiling]
    ways = " and ".join(_rise(system.resources[j], design.amounts[j]) for j in over)
    return f"No one limit is enough to raise. One way is to raise {ways}."


def _rise(resource: Resource, amount: float) -> str:
    return f"{resource.name} from {resource.limit:.13g} to {amount:.13g} (+{amount - resource.limit:.6g})"


def _shortfall(system: System, j: int, least: Outcome) -> str:
    resource = system.resources[j]
    needed = least.design.objective if least.design and least.status == "optimal" else least.bound
    if needed is None or not resource.ceiling < needed < math.inf:
        return ""
    return f"{resource.name} needs at least {needed:.13g}, but its limit is {resource.limit:.13g}"


def _least(system: System, run: Run, gap: float = 0.0) -> Outcome:
    capped = system if system.requirement.reliability else _without_spares(system)
    return solve_exactly(capped, replace(run, gap=gap))


def _without_spares(system: System) -> System:
    """The system with only the units that it must have, where more units could only use more."""
    if system.has_formulas:
        return system
    subsystems = (
        replace(each, max_units=max(each.min_units, sum(part.min_units for part in each.parts)))
        for each in system.subsystems
    )
    return replace(system, subsystems=tuple(subsystems))
