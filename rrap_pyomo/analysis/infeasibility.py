"""Why a problem has no design, in numbers: what each limit needs, or how near each target a design can come."""

import math
from contextlib import suppress
from dataclasses import replace

from rrap_pyomo.analysis.resolving import furthest_reached
from rrap_pyomo.analysis.safety_barriers import barred_groups, without_barriers
from rrap_pyomo.errors import InputError
from rrap_pyomo.exact.solvers import solve_exactly
from rrap_pyomo.problem.configuration import Placed
from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.requirements import Condition, Demand, Requirement
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.structure.topology import Gate
from rrap_pyomo.problem.system import HUGE_AMOUNT, Resource, Subsystem, System
from rrap_pyomo.reliability.safety.barriers import sil_by_pfd
from rrap_pyomo.tolerances import PROOF_GAP, TOLERANCE

_PATIENCE = 10.0  # seconds; the verdict is already proven, and only its wording waits
_MOST_TOLD = 10  # subsystems or targets that one message names
_IN_GENERAL = "No design meets all the limits. Raise them, or lower min_units or the target."


def explain_infeasible(system: System, run: Run) -> str:
    """Raises an InputError where the verdict would rest on equations that do not hold."""
    if contradictions := [text for each in system.leaves if (text := _contradiction(each))]:
        return " ".join(contradictions[:_MOST_TOLD])
    if barred := barred_groups(system):
        return " ".join([*barred[:_MOST_TOLD], "Offer other devices, or votes with more fault tolerance."])
    run = run.aside(_PATIENCE)
    if system.measure == "pfd" and _has_target(system) and (best := _best_for(system, system.requirement, run).design):
        best.check_models_hold()
    # A cost of failure that has no limit has no bearing on what is feasible.
    resources = (replace(each, failure_cost=0.0) if each.limit == math.inf else each for each in system.resources)
    sentences = [_IN_GENERAL]
    with suppress(InputError):  # lifting a limit can leave a part unbounded, or a menu too large
        sentences = [_explain(replace(system, resources=tuple(resources)), run)]
        sentences += _costly_barriers(system, run)
    if system.measure != "pfd":
        sentences += [text for each in system.leaves if (text := _why_one_part(each))][:_MOST_TOLD]
    return " ".join(sentences)


def _costly_barriers(system: System, run: Run) -> list[str]:
    """A sentence for each voted group without whose barriers a design would exist."""
    sentences = []
    for position, subsystem in enumerate(system.subsystems if system.measure == "pfd" else ()):
        freed = without_barriers(system, subsystem.name)
        if found := solve_exactly(freed, replace(run, gap=1.0)).design:
            objections = subsystem.kind.objections(subsystem.units(), *found.choices[position].arrays)
            sentences.append(f'A design would exist but for group "{subsystem.name}": {"; ".join(objections)}.')
    return sentences[:_MOST_TOLD]


def _why_one_part(subsystem: Subsystem) -> str:
    """A sentence if the subsystem has several parts, and its kind keeps it from mixing them."""
    reason = subsystem.kind.one_part_reason
    if not (reason and subsystem.mixing and len(subsystem.parts) > 1):
        return ""
    return f'With {reason}, subsystem "{subsystem.name}" holds only one part.'


def _contradiction(subsystem: Subsystem) -> str:
    """What is wrong with a subsystem's own unit bounds, if anything."""
    where, why = f'Subsystem "{subsystem.name}"', _why_one_part(subsystem)
    held = [part.min_units for part in subsystem.parts if part.min_units]
    if len(held) > 1 and not subsystem.can_mix:
        cause = f"{where} may hold only one part, but {len(held)} have a min_units or installed units."
        return " ".join(filter(None, [cause, why, "Keep the units of one part, or let the subsystem mix."]))
    needed, in_all = subsystem.fewest_units, subsystem.most_units
    caps = [part.most_units for part in subsystem.parts if subsystem.can_mix or part.min_units or not held]
    if (most := min(sum(caps) if subsystem.can_mix else max(caps), in_all)) >= needed:
        return ""
    advice = why if why and in_all >= needed else "Raise it."
    return f"{where} needs {needed} units, but max_units allows {most}. {advice}"


def _explain(system: System, run: Run) -> str:
    """Look for the simplest cause: rules that conflict, one limit alone, a target, or the limits together."""
    if system.is_coupled:
        from rrap_pyomo.analysis.conflicts import explain_conflict

        if conflict := explain_conflict(system, run):
            return conflict
    limited = [j for j, resource in enumerate(system.resources) if resource.limit < math.inf]
    aimless = _without_targets(replace(system, rules=()))  # it is infeasible without the rules too
    unlimited = aimless.with_limits(dict.fromkeys(limited, math.inf))
    alone = [_shortfall(system, j, _least(unlimited.minimising(j), run)) for j in limited]
    if any(alone):
        return "No design fits: " + "; ".join(filter(None, alone)) + "."
    if _has_target(system) and (not limited or _least(aimless, run, 1.0).design):
        return _explain_targets(system, limited, run)
    if run.expired():
        return _IN_GENERAL
    aimless = replace(aimless, rules=system.rules)  # a rise that is advised must be enough
    rises = _rises(aimless, limited, run)
    return "Each limit can be met alone, but they conflict together. " + (rises or _joint_rise(aimless, limited, run))


def _has_target(system: System) -> bool:
    return any(each.reliability for each in system.requirements)


def _without_targets(system: System) -> System:
    """The system with no target. The structure and the conditions then do not matter, and are dropped too, unless a
    limit counts the cost of failure.
    """
    if not system.prices_failure:
        return replace(system, structure=None, requirements=(Requirement(),))
    overall = (each.without_target() for each in system.requirements if each.overall)
    return replace(system, requirements=tuple(overall))


def _explain_targets(system: System, limited: list[int], run: Run) -> str:
    targets = [each for each in system.requirements if each.reliability]
    if any(each.unreliability == 0 for each in targets):
        if system.measure == "pfd":
            return "A PFD of 0 needs devices that never fail. Raise max_pfd."
        return "A target of 1 needs parts that never fail, within the limits. Lower it, to 0.999999 for example."
    missed, settled = [], True
    for target in targets:
        best = _best_for(system, target, run)
        settled &= best.status == "optimal"
        if len(targets) == 1 or (best.bound or 0.0) > system.most_loss_of(target):
            design = best.design if best.status == "optimal" else None
            missed.append(f"{_target_words(system, target)} is out of reach{_best_words(system, design)}.")
    together = "Each target can be met alone, but not by one design." if settled else "The targets are out of reach."
    advice = "Lower it, allow more units, or offer better parts."
    if system.measure == "pfd":
        advice = "Ease it, or offer other votes, shorter test intervals or better devices."
    rises = _rises(system, limited, run)
    return " ".join(filter(None, [*(missed[:_MOST_TOLD] or [together]), explain_demand(system, run), rises or advice]))


def _best_for(system: System, target: Requirement, run: Run) -> Outcome:
    """The most reliable design within the limits, under this requirement's conditions alone."""
    if system.prices_failure and len(system.requirements) > 1:  # the limit is on the cost under all of them
        return Outcome()
    alone = replace(system, requirements=(replace(target, overall=True),))
    with suppress(InputError):
        return solve_exactly(_most_reliable(alone), run)
    return Outcome()


def _most_reliable(system: System) -> System:
    """The system with reliability as its objective. A resource that was minimised may be all that bounds a part, so
    it gets a huge budget.
    """
    return (system.with_budget(HUGE_AMOUNT) if system.minimises else system).maximising()


def _target_words(system: System, target: Requirement) -> str:
    if target.sil:
        return f"SIL {target.sil}, which needs a PFD under {target.unreliability!r},"
    if system.measure == "pfd":
        return f"The target PFD of {target.unreliability!r}"
    return f"The target of {target.reliability!r}{target.qualifier}"


def _best_words(system: System, best: Design | None) -> str:
    if best is None:
        return ""
    if system.measure == "pfd":
        band = f"SIL {sil}" if (sil := sil_by_pfd(best.unreliability)) else "below SIL 1"
        pfd, name = max(zip(best.subsystem_unreliabilities, (each.name for each in system.subsystems), strict=True))
        return f': the best design has a PFD of {best.unreliability:.6g} ({band}), of which "{name}" has {pfd:.3g}'
    figure = "an availability" if system.measure == "availability" else "a reliability"
    return f": the best design has {figure} of {best.reliability:.12g} (1 - {best.unreliability:.6g})"


def misses_a_level(design: Design) -> bool:
    """Whether the design cannot carry the highest demand even with every unit working."""
    top = design.system.peak_demand
    return bool(top) and _capacity(design, design.system.structure) < top * (1 - TOLERANCE)


def explain_demand(system: System, run: Run) -> str:
    """How much a design within the limits can deliver, if that is proven to be less than the highest demand."""
    top = system.peak_demand
    if not top or any(each.failure_cost and each.limit < math.inf for each in system.resources):
        return ""
    # With units that never fail, a design carries a level exactly if its reliability there is above 0.
    if "r" not in system.formula_names:
        system = system.with_parts(lambda _, part: replace(part, unit=part.unit.with_hazard(0.0)))
    proofs = []

    def carried(level: float) -> float | None:
        asked = Requirement(weights=((Condition(demand=Demand((level,), (1.0,))), 1.0),))
        best = solve_exactly(_most_reliable(replace(system, requirements=(asked,))), run)
        if best.design and best.design.reliability:
            return max(level, _capacity(best.design, system.structure))
        proofs.append(best.status == "optimal")
        return None

    with suppress(InputError):
        if carried(top) is None and (most := furthest_reached(carried, 0.0, top, PROOF_GAP)) < top and all(proofs):
            return f"No design within the limits can deliver more than {most:,.10g} of the demand of {top:,.10g}."
    return ""


def _capacity(design: Design, node: object) -> float:
    """What the design delivers with every unit working, at this node of its structure."""
    if isinstance(node, int):
        return _own_capacity(Placed(design.system.subsystems[node], design.choices[node]))
    inputs = node.inputs if isinstance(node, Gate) else range(len(design.choices))
    members = [_capacity(design, each) for each in inputs]
    return sum(members) if isinstance(node, Gate) and node.required == 1 else min(members)


def _own_capacity(placed: Placed) -> float:
    if not placed.units or placed.units < placed.subsystem.required:
        return 0.0
    if placed.members:
        return placed.units * min(map(_own_capacity, placed.members))
    held = [(part.unit.capacity, n) for part, n in zip(placed.subsystem.parts, placed.choice.counts, strict=True) if n]
    return sum(math.inf if capacity is None else n * capacity for capacity, n in held)


def _rises(system: System, limited: list[int], run: Run) -> str:
    """A sentence that says how far each limit must rise while the others stay, or nothing if no single one will do."""
    ways = []
    for j in limited:
        with suppress(InputError):
            if least := _least(system.with_limits({j: math.inf}).minimising(j), run).design:
                ways.append(_rise(system.resources[j], least.objective))
    return f"Raise {', or '.join(ways)}." if ways else ""


def _joint_rise(system: System, limited: list[int], run: Run) -> str:
    """A sentence with amounts that would do, from a bisection for the least factor on all limits that admits a
    design.
    """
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
    """A phrase if the least amount of resource j, which `least` gives or bounds, is over its limit."""
    resource = system.resources[j]
    needed = least.design.objective if least.design and least.status == "optimal" else least.bound
    if needed is None or not resource.ceiling < needed < math.inf:
        return ""
    return f"{resource.name} needs at least {needed:.13g}, but its limit is {resource.limit:.13g}"


def _least(system: System, run: Run, gap: float = 0.0) -> Outcome:
    """Solve the system. With a gap of 1, any feasible design will do."""
    capped = system if _has_target(system) or system.prices_failure or system.rules else _without_spares(system)
    return solve_exactly(capped, replace(run, gap=gap))


def _without_spares(system: System) -> System:
    """The system with only the units that it must have, where more units could only use more."""
    if any(system.resources[j].formula for j in system.deciding_resources):
        return system
    return replace(system, subsystems=tuple(map(_at_its_fewest, system.subsystems)))


def _at_its_fewest(subsystem: Subsystem) -> Subsystem:
    if subsystem.members:
        subsystem = subsystem.with_members([_at_its_fewest(member) for member in subsystem.members])
    elif subsystem.kind.restricts:  # it may not allow so few
        return subsystem
    return replace(subsystem, max_units=subsystem.fewest_units)
