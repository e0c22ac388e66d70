"""How a trace names what a subsystem holds."""

from rrap_pyomo.problem.design import Configuration
from rrap_pyomo.problem.system import Subsystem


def option_text(subsystem: Subsystem, choice: Configuration) -> str:
    """The units of each part in use, or just the number of units where there is one part."""
    if len(subsystem.parts) == 1:
        text = str(choice.counts[0])
    else:
        held = zip(subsystem.parts, choice.counts, strict=True)
        text = " + ".join(f"{units} x {part.name}" for part, units in held if units) or "0"
    return ", ".join([text, *subsystem.kind.decision_words(choice.decisions)])
