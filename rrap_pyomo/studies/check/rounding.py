"""Unit reliabilities are printed to a few digits, so a printed design stands for all those that print alike."""

from dataclasses import dataclass, replace
from decimal import Decimal

from rrap_pyomo.problem.design import Configuration, Design
from rrap_pyomo.problem.outcome import Outcome
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import Subsystem
from rrap_pyomo.reliability.chance import complement
from rrap_pyomo.studies.check.limits import side_solve

_FEWEST_DIGITS = 2  # 0.9 is taken as 0.90
_FULL_DIGITS = 13  # with this many, nothing was rounded away


@dataclass(frozen=True)
class Lookalikes:
    """The designs that print as a given one, whether their unit reliabilities were rounded or cut off."""

    digits: int
    lowest: Design  # with every unit reliability at its least
    highest: Design
    best: Outcome  # of the feasible ones


def lookalikes(design: Design, run: Run) -> Lookalikes | None:
    """The designs that print like this one, with the best feasible one among them.

    None if the design has no rounded unit reliability, or if it breaks something that no other digits could mend.
    """
    system = design.system
    printed = [Decimal(repr(choice.reliability)) for choice in design.choices if choice.reliability is not None]
    if not printed or not all(number.is_finite() for number in printed):
        return None
    # A number's trailing zeros are lost, so the longest one tells how many digits were printed.
    digits = max(_FEWEST_DIGITS, *(-int(number.as_tuple().exponent) for number in printed))
    if digits >= _FULL_DIGITS or any(each.kind not in ("limit", "target", "range") for each in design.violations):
        return None
    held = list(zip(system.subsystems, design.choices, strict=True))
    spans = [_span(subsystem, choice, Decimal(1).scaleb(-digits)) for subsystem, choice in held]
    if any(span and span[0] > span[1] for span in spans):
        return None
    lowest, highest = (
        Design(system, (c._replace(reliability=s[end]) if s else c for c, s in zip(design.choices, spans, strict=True)))
        for end in (0, 1)
    )
    pinned = tuple(_pinned(subsystem, choice, span) for (subsystem, choice), span in zip(held, spans, strict=True))
    best = side_solve(replace(system, subsystems=pinned), run)
    if best.design is not None:
        found = zip(design.choices, best.design.choices, strict=True)
        best = replace(best, design=Design(system, (c._replace(reliability=new.reliability) for c, new in found)))
    return Lookalikes(digits, lowest, highest, best)


def _span(subsystem: Subsystem, choice: Configuration, step: Decimal) -> tuple[float, float] | None:
    """The unit reliabilities in the part's range that print as the chosen one. None for a part with no range."""
    allowed = subsystem.parts[0].reliability_range
    if allowed is None or choice.reliability is None:
        return None
    printed = Decimal(repr(choice.reliability))
    return max(float(printed - step / 2), allowed[0]), min(float(printed + step), allowed[1])


def _pinned(subsystem: Subsystem, choice: Configuration, span: tuple[float, float] | None) -> Subsystem:
    """The subsystem with no decision left but its unit reliability, within the span."""
    parts = [replace(part, min_units=n, max_units=n) for part, n in zip(subsystem.parts, choice.counts, strict=True)]
    if span:
        parts = [
            replace(parts[0], reliability_range=span, unit=parts[0].unit.with_chances(complement(span[0]), span[0]))
        ]
    units = sum(choice.counts)
    kind = subsystem.kind.fixed(choice.decisions)
    return replace(subsystem, parts=tuple(parts), kind=kind, min_units=units, max_units=units)
