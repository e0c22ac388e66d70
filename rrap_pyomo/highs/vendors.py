"""What Pyomo leaves to each solver: the names of its options, and how it reports a bound and Ctrl-C."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pyomo.opt import TerminationCondition


@dataclass(frozen=True)
class Spelling:
    """A solver's own names for its relative gap and its time limit, and any other options that a proof needs."""

    gap: str
    seconds: str
    needed: Mapping[str, Any] = field(default_factory=dict)


SPELLINGS = {
    "cbc": Spelling("ratioGap", "seconds", {"timeMode": "elapsed"}),
    "glpk": Spelling("mipgap", "tmlim"),
    "scip": Spelling("limits/gap", "limits/time"),
    "gurobi": Spelling("MIPGap", "TimeLimit"),
    "cplex": Spelling("mip_tolerances_mipgap", "timelimit"),
    # By default, Xpress looks only for solutions that beat its best by 1e-4 of the objective.
    "xpress": Spelling("miprelstop", "timelimit", {"miprelcutoff": 0}),
    "mosek": Spelling("dparam.mio_tol_rel_gap", "dparam.mio_max_time"),
}

_GLPK_PROGRESS = re.compile(r"^\+ *\d+: .* >= +(\S+)", re.MULTILINE)
_GLPK_PRINTING_ERROR = 1e-9  # its log has ten digits
_CPLEX_ABORTED = (113, 114)
_XPRESS_CTRL_C = 2


def spelling_of(name: str) -> Spelling | None:
    """The vendor's option names, for any of Pyomo's interfaces to it, such as gurobi or appsi_gurobi."""
    return next((spelling for vendor, spelling in SPELLINGS.items() if vendor in name.casefold()), None)


def number_in(value: Any, otherwise: float) -> float:
    """The value as a number, or `otherwise`. Pyomo's results hold text, None or a marker where a solver said
    nothing.
    """
    try:
        return otherwise if math.isnan(float(value)) else float(value)
    except (TypeError, ValueError):
        return otherwise


def lower_bound(name: str, interface: Any, results: Any) -> float:
    """The bound of a minimisation, or -inf. At a gap or a time limit, `scip` and GLPK leave it out of its place."""
    bound = number_in(results.problem.lower_bound, -math.inf)
    if bound > -math.inf:
        return bound
    if "glpk" in name and (logged := _GLPK_PROGRESS.findall(interface._log)):
        bound = number_in(logged[-1], -math.inf)
        return bound - _GLPK_PRINTING_ERROR * abs(bound)
    return number_in(getattr(results.solver, "dual_bound", None), -math.inf)


def was_interrupted(name: str, interface: Any, results: Any) -> bool:
    """Whether Ctrl-C ended the solve. A solver that runs inside Python takes the signal, so that we never see it."""
    if results.solver.termination_condition in (
        TerminationCondition.userInterrupt,
        TerminationCondition.resourceInterrupt,
    ):
        return True
    own_model = getattr(interface, "_solver_model", None)
    if "cplex" in name and own_model is not None:
        return own_model.solution.get_status() in _CPLEX_ABORTED
    if "xpress" in name and own_model is not None:
        return int(own_model.attributes.stopstatus) == _XPRESS_CTRL_C
    return "terminated by the user" in str(results.solver.termination_message)
