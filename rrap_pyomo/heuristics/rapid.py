"""Narasimhalu and Sivaramakrishnan's rapid algorithm (IEEE Transactions on Reliability 27(4), 1978)."""

import numpy as np

from rrap_pyomo.heuristics.ladders import Ladders
from rrap_pyomo.heuristics.sharma import add_to_weakest
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.scoring import part_usage
from rrap_pyomo.problem.system import TOLERANCE, System


def rapid(system: System, run: Run) -> Outcome:
    """Start near the limits, take units from the most reliable subsystems until all hold, then add as `sharma` does."""
    ladders = Ladders(system, run)
    _start_in_proportion(ladders)
    while ladders.broken().any() and (spare := ladders.units > ladders.low).any():
        run.check()
        i = int(np.where(spare, ladders.unreliability, np.inf).argmin())
        ladders.set(i, ladders.units[i] - 1)
        ladders.record(f"remove from {system.subsystems[i].name}")
    add_to_weakest(ladders, run)
    return ladders.outcome()


def _start_in_proportion(ladders: Ladders) -> None:
    """With G_ji(n) the use of resource j by n units in subsystem i, and B_j its limit:

    s_i = q_i / min q,    D_j = B_j / sum over i of G_ji(s_i),    n_i = ceil(s_i min D)
    """
    system = ladders.system
    parts = [subsystem.parts[0] for subsystem in system.subsystems]
    q = np.array([part.unreliability for part in parts])
    with np.errstate(all="ignore"):
        shares = q / q[q > 0].min(initial=1.0)
        used = sum(part_usage(system, part, shares[i : i + 1])[0] for i, part in enumerate(parts))
        used = np.asarray(used)[ladders.limited]
        scales = np.where(used == 0, np.inf, np.nan_to_num(ladders.limits / used))
        wanted = np.nan_to_num(np.ceil(shares * scales.min(initial=np.inf) * (1 - TOLERANCE)))
    for i, units in enumerate(np.clip(wanted, ladders.low, ladders.high).astype(int).tolist()):
        ladders.set(i, units)
    found = (f"D[{system.resources[j].name}] = {scale:.4f}" for j, scale in zip(ladders.limited, scales, strict=True))
    ladders.record(", ".join(["start", *found]))
