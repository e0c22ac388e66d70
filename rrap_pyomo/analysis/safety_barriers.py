"""Why no design of a safety function reaches its SIL: which barrier stops which group."""

from dataclasses import replace

from rrap_pyomo.problem.system import Subsystem, System
from rrap_pyomo.reliability.kinds.safety import VotedGroup
from rrap_pyomo.reliability.safety.barriers import Barriers

_MOST_TOLD = 3  # devices of one group


def barred_groups(system: System) -> list[str]:
    """A sentence for each group in which every device, even in its most tolerant vote, fails some barrier."""
    return [text for subsystem in system.subsystems if (text := _why_barred(subsystem))]


def _why_barred(subsystem: Subsystem) -> str:
    if not isinstance(group := subsystem.kind, VotedGroup):
        return ""
    reasons: list[str] = []
    must_be_held = [part for part in subsystem.parts if part.min_units]
    for part in must_be_held or subsystem.parts:
        assert part.unit.safety is not None
        tolerances = [n - m for m, n in group.votes if subsystem.can_mix or part.min_units <= n <= part.most_units]
        objections = list(group.barriers.objections([part.unit.safety], max(tolerances))) if tolerances else []
        if tolerances and not objections and not must_be_held:
            return ""
        reasons += objections
    if not reasons:
        return ""
    told = list(dict.fromkeys(reasons))
    more = f"; and {len(told) - _MOST_TOLD} more" if len(told) > _MOST_TOLD else ""
    return f'Group "{subsystem.name}" has no vote that passes: {"; ".join(told[:_MOST_TOLD])}{more}.'


def without_barriers(system: System, name: str) -> System:
    """The system in which one group need only meet the PFD."""
    group = next(each.kind for each in system.subsystems if each.name == name)
    assert isinstance(group, VotedGroup)
    return system.with_changed(name, kind=replace(group, barriers=Barriers()))
