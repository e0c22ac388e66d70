"""What is minimised, and the target on the system's own reliability."""

from dataclasses import replace

from rrap_pyomo.problem.requirements import NO_TARGET
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import complement
from rrap_pyomo.reliability.safety.barriers import pfd_limit
from rrap_pyomo.tables.building.resources import LIFE_CYCLE_COST, find_name
from rrap_pyomo.tables.directions import set_flag
from rrap_pyomo.tables.names import bare
from rrap_pyomo.tables.rows import Faults, Settings

TARGETS = ("target", "max_pfd", "sil")


def with_objective(system: System, settings: Settings, faults: Faults) -> System:
    position = find_name(settings.get("minimize", ""), (resource.name for resource in system.resources))
    given = [name for name in TARGETS if not settings.lacks(name)]
    is_pfd, is_optional = system.measure == "pfd", bare(settings.get("minimize", "")) == bare(LIFE_CYCLE_COST)
    is_optional &= position is None or bool(faults.found) or system.resources[position].purchase is not None
    if "minimize" in settings and not given and not is_optional and all(each.overall for each in system.requirements):
        fix = "Set sil or max_pfd." if is_pfd else "Set target to the least reliability that will do, or to 0 for any."
        faults.add(f"{settings['minimize']} is minimised, but there is no target.", fix, settings.at("minimize"))
    if given and given[0] in settings and settings.lacks("minimize"):
        fix = f"Name a resource, as with {set_flag('minimize', 'cost')}, or remove the target."
        faults.add("There is a target, but nothing to minimise.", fix, settings.at(given[0]))
    if len(given) > 1:
        faults.add(f"Both {given[0]} and {given[1]} are set.", "Keep one of them.", settings.at(given[1]))
    elif is_pfd and settings.get("target"):
        cause = "A safety function has no target reliability."
        faults.add(cause, "Set sil, such as 2, or max_pfd, such as 0.002.", settings.at("target"))
    elif not is_pfd and given and given != ["target"]:
        faults.add(f"{given[0]} needs the measure pfd.", "Set measure to pfd, or use target.", settings.at(given[0]))
    if position is None or "minimize" not in settings:
        return system.maximising()
    if "target" in settings:
        return system.minimising(position, (complement(settings["target"]), settings["target"]))
    if "sil" in settings:  # the PFD must lie strictly under the limit
        limit = pfd_limit(settings["sil"])
        system = system.minimising(position, (limit, complement(limit)))
        return replace(system, requirements=(replace(system.requirement, sil=settings["sil"]),))
    pfd = settings.get("max_pfd")
    return system.minimising(position, NO_TARGET if pfd is None else (pfd, complement(pfd)))
