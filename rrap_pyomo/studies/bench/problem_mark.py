"""The fingerprint of a problem."""

from rrap_pyomo.problem.system import System
from rrap_pyomo.studies.bench.fingerprint import fingerprint


def problem_mark(system: System) -> str:
    parts = system.subsystems, system.resources, system.structure, system.rules, system.fixed_charges
    return fingerprint([parts, system.minimised, system.requirements, system.mission_time, system.measure])
