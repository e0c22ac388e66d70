"""The sentences that give a verdict's reasons in numbers."""

import math
from fractions import Fraction

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome, relative_gap
from rrap_pyomo.problem.system import System
from rrap_pyomo.studies.check.claims import Claim, exact_chance, subject_names
from rrap_pyomo.studies.check.limits import NeededLimit

_MOST_VIOLATIONS_TOLD = 10  # the rest are counted
_MOST_NINES = 20  # with more, a reliability is written as 1 - q


def shown(value: Fraction, claim: Claim | None = None) -> str:
    """A value as text. A probability gets six digits after its leading nines or zeros, and at least two more than
    the claim has.
    """
    if claim and claim.is_amount:
        return f"{float(value):.13g}"
    if claim and claim.less_is_better:
        return f"{float(value):.{min(max(6, len(claim.value.as_tuple().digits) + 2), 16)}g}"
    nines = int(-math.log10(float(1 - value))) if float(1 - value) > 0 else 0
    if value < Fraction(1, 1000):
        return f"{float(value):.6g}"
    if nines > _MOST_NINES:
        return f"1 - {float(1 - value):.6g}"
    digits = max(nines + 6, min(claim.digits + 2, nines + 16) if claim else 0)
    whole, decimals = divmod(round(value * 10**digits), 10**digits)
    return f"{whole}.{decimals:0{digits}d}".rstrip("0").rstrip(".")


def breaches(design: Design) -> tuple[str, ...]:
    """A sentence for each of the first violations of the design, and a count of the rest."""
    told = []
    for each in design.violations[:_MOST_VIOLATIONS_TOLD]:
        text = f"Its {each.message.removeprefix('the ')}" if each.kind in ("limit", "target") else each.message
        told.append(f"{text[0].upper()}{text[1:]}.")
    more = len(design.violations) - len(told)
    return (*told, f"It breaks {more} more.") if more else tuple(told)


class Reasons:
    """Sentences about one system, whose exact solve gave `best`."""

    def __init__(self, system: System, best: Outcome) -> None:
        self.system, self.best = system, best
        self.names = subject_names(system)
        self.minimised = self.names.get("amount", "")
        self.is_pfd = system.measure == "pfd"

    def subject(self, claim: Claim) -> str:
        return self.names[claim.about]

    def figure(self, q: float, r: float, claim: Claim | None = None, joint: str = "") -> str:
        """These chances in the terms of the claim, or else of the system's measure."""
        if claim and not claim.is_amount:
            return f"{self.subject(claim)} {joint}{shown(claim.chance(exact_chance(q, r)), claim)}"
        return f"PFD {joint}{q:.6g}" if self.is_pfd else f"{self.system.measure} {joint}{shown(exact_chance(q, r))}"

    def chance(self, design: Design, claim: Claim | None = None) -> str:
        return self.figure(design.unreliability, design.reliability, claim)

    def described(self, design: Design) -> str:
        return (f"{self.minimised} {design.objective:.10g} and " if self.minimised else "") + self.chance(design)

    def matching(self, claim: Claim, found: Fraction, bound: Fraction) -> str:
        """Why a claim is optimal, given the value of the best design and the bound."""
        if self.best.gap == 0:
            return f"{claim} matches the proven optimum, {shown(found, claim)}."
        side = "under" if claim.less_is_better else "above"
        return f"{claim} matches the best design, {shown(found, claim)}, and none is {side} {shown(bound, claim)}."

    def beyond(self, claim: Claim, bound: Fraction) -> str:
        """Why a claim is impossible. The bound is called the optimum only where a design reaches it."""
        side = "under" if claim.less_is_better else "above"
        what = "optimum" if self.best.gap == 0 else "bound"
        by = abs(float(Fraction(claim.value) - bound))
        return f"{claim} is {side} the proven {what}, {shown(bound, claim)}, by {by:.3g}."

    def distance(self, objective: float, claim: Claim | None = None) -> str:
        """By how much the best design beats this `Design.objective`."""
        best = self.best.design
        assert best is not None
        who = "The proven optimum" if self.best.gap == 0 else "A known design"
        share = f"{100 * relative_gap(objective, best.objective):.3g}%"
        if self.minimised:
            less = objective - best.objective
            return f"{who} has {self.minimised} {best.objective:.13g}, which is {less:.6g} less ({share})."
        side = "less" if (claim.less_is_better if claim else self.is_pfd) else "more"
        if self.is_pfd:
            return f"{who} has {self.chance(best, claim)}, which is {objective - best.objective:.3g} {side} ({share})."
        by = best.reliability * -math.expm1(best.objective - objective)
        return f"{who} has {self.chance(best, claim)}, which is {by:.3g} {side} (a gap of {share} on -ln R)."

    def unsettled(self, known: str, claim: Claim | None = None) -> tuple[str, ...]:
        """What is `known`, how far the bound leaves the matter open, and whether more time could help."""
        bound = self.best.bound or 0.0
        if self.minimised:
            reach = f"{self.minimised} down to {bound:.13g}"
        else:
            less_is_better = claim.less_is_better if claim else self.is_pfd
            reach = self.figure(*self.system.chances_at(bound), claim, "down to " if less_is_better else "up to ")
        advice = "A longer time limit may settle it."
        if self.best.status == "optimal" and self.best.stop == "finished":
            advice = f"The claim has more digits than a proof can settle, whose gap is {self.best.gap:.2g} here."
        return f"{known}, but {reach} is not ruled out.", advice

    def needed(self, limit: NeededLimit, claim: Claim) -> str:
        """How far one limit must rise for the claim to be reached."""
        name = limit.resource
        if limit.needed is not None:
            how = "must rise" if limit.proven else "may rise, though less may do,"
            return f"To reach it by {name} alone, that limit {how} from {limit.limit:.10g} to {limit.needed:.10g}."
        if not limit.proven:
            return f"How far the {name} limit must rise was not settled."
        if limit.best_without_limit is None or claim.is_amount:
            return f"No rise of the {name} limit alone is enough."
        best = limit.best_without_limit
        told = self.figure(*((best, 1 - best) if self.is_pfd else (1 - best, best)), joint="is ")
        return f"No rise of the {name} limit alone is enough: with none at all, the best {told}."
