"""What the terminal shows during a long solve: the best design so far, the bound and the gap."""

import shutil

from rrap_pyomo.problem.outcome import relative_gap
from rrap_pyomo.problem.run import Progress
from rrap_pyomo.problem.system import System
from rrap_pyomo.report.content.digits import amount_text, gap_text, reliability_text
from rrap_pyomo.report.text.progress import ProgressDisplay

_QUIET_SECONDS = 2.0
_CLOCK_WIDTH = len("0:00:00 ")


def live_progress(system: System, progress: Progress) -> ProgressDisplay:
    """A display for a `with` block around a solve. A quick solve shows nothing."""
    return ProgressDisplay(lambda: _progress_line(system, progress), delay=_QUIET_SECONDS)


def _progress_line(system: System, progress: Progress) -> str:
    """On a narrow terminal the bound is left out, since the gap says the same."""
    objective, bound = progress.objective, progress.bound
    gap = "-" if objective is None or bound is None else gap_text(relative_gap(objective, bound))
    first, last = f"best {_objective_text(system, objective)}", f"gap {gap}  (Ctrl-C keeps the best design)"
    line = f"{first}  bound {_objective_text(system, bound)}  {last}"
    return line if _CLOCK_WIDTH + len(line) < shutil.get_terminal_size().columns else f"{first}  {last}"


def _objective_text(system: System, objective: float | None) -> str:
    if objective is None:
        return "none yet"
    if system.minimises:
        return amount_text(objective)
    if system.measure == "pfd":
        return f"{objective:.4e}"
    q, r = system.chances_at(objective)
    return reliability_text(r, q)
