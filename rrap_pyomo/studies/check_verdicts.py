"""The verdict on a claim, a design or both, and its reasons. `optimal` and `impossible` rest on a proven bound."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.reliability.chance import chance_of, loss_of
from rrap_pyomo.studies.check_claims import MOST_DIGITS, Claim, exact_chance
from rrap_pyomo.studies.check_limits import NeededLimit, needed_limits, side_solve, target_of
from rrap_pyomo.studies.check_rounding import Lookalikes, lookalikes

Verdict = Literal["optimal", "suboptimal", "undecided", "misreported", "infeasible", "impossible"]

_MOST_VIOLATIONS_TOLD = 10
_MORE_TIME = "A longer time limit may settle it."


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    reasons: tuple[str, ...]
    gap: float | None = None  # to the optimum, or to the bound where that is unproven
    needed: tuple[NeededLimit, ...] = ()
    claim_verdict: Verdict | None = None  # on the claim alone
    within_rounding: bool = False  # the design fails as printed, but one that prints alike does not


class Judge:
    """Judges against `best`, the outcome of solving the system exactly."""

    def __init__(self, system: System, best: Outcome, run: Run) -> None:
        self.system, self.best, self.run = system, best, run
        self.proven = best.status == "optimal"
        self.bound = best.bound or 0.0
        self.minimised = system.resources[system.target.resource].name if system.target else ""
        self.judged_claims: dict[Claim, Finding] = {}

    def judge(self, claim: Claim | None, design: Design | None) -> Finding:
        if design is None:
            assert claim is not None
            return self.on_claim(claim)
        printed = self.on_design(design)
        if claim is None:
            return printed if design.feasible else self._on_rounded(printed, None, lookalikes(design, self.run))
        alone, value = self.on_claim(claim), claim.value_of(design) if design.objective < math.inf else None
        agrees = value is not None and not (claim.is_above(value) or claim.is_below(value))
        finding = printed
        if value is not None and not agrees:
            told = f"The design's {self._subject(claim)} is {_shown(value, claim)}, not {claim}."
            finding = replace(printed, reasons=(*printed.reasons, told))
            finding = replace(finding, verdict="misreported") if design.feasible else finding
        if finding.verdict != "optimal":
            finding = self._on_rounded(finding, claim, lookalikes(design, self.run))
        if alone.verdict == "impossible" and finding.verdict != "impossible":
            finding = replace(finding, reasons=finding.reasons + alone.reasons, needed=alone.needed)
        return replace(finding, claim_verdict=alone.verdict)

    def on_design(self, design: Design) -> Finding:
        if not design.feasible:
            broken = [f"{str(each)[0].upper() + str(each)[1:]}." if each.kind != "limit" else f"Its {each}."
                      for each in design.violations[:_MOST_VIOLATIONS_TOLD]]  # fmt: skip
            more = len(design.violations) - len(broken)
            return Finding("infeasible", (*broken, *([f"It breaks {more} more."] if more else [])))
        best, tolerance = self.best.design, proof_gap(self.system)
        gap = relative_gap(design.objective, best.objective if best and self.proven else self.bound)
        has = f"The design is feasible, with {self._described(design)}."
        if relative_gap(design.objective, self.bound) <= tolerance or (self.proven and gap == 0):
            reasons = [has, "No design is better: that is proven."]
            if best and self.minimised and relative_gap(design.loss, best.loss) > tolerance:
                reasons.append(f"One that needs no more {self.minimised} has {self._chance(best)}.")
            return Finding("optimal", tuple(reasons), gap)
        if best is None or (not self.proven and relative_gap(design.objective, best.objective) <= tolerance):
            return Finding("undecided", (has, f"No better one was found, but {self._not_ruled_out()}", _MORE_TIME), gap)
        return Finding("suboptimal", (has, self._distance(design.objective, design.unreliability)), gap)

    def on_claim(self, claim: Claim) -> Finding:
        if claim not in self.judged_claims:
            if self.best.status == "infeasible":
                finding = Finding("impossible", ("No design at all meets this problem's constraints: that is proven.",))
            elif claim.is_amount:
                finding = self._on_amount(claim)
            else:
                finding = self._on_reliability_under_target(claim) if self.minimised else self._on_reliability(claim)
            if finding.verdict == "impossible":
                needed = tuple(needed_limits(self.system, claim, self.run))
                told = tuple(_told(each, claim, self.system.measure) for each in needed)
                finding = replace(finding, reasons=finding.reasons + told, needed=needed)
            self.judged_claims[claim] = replace(finding, claim_verdict=finding.verdict)
        return self.judged_claims[claim]

    def _on_reliability(self, claim: Claim) -> Finding:
        best, highest = self.best.design, exact_chance(*chance_of(self.bound))
        found = claim.value_of(best) if best else None
        if best and self.bound >= best.objective:
            highest = claim.value_of(best)
        if claim.is_above(highest):
            what = "optimum" if self.proven else "bound"
            by = float(Fraction(claim.value) - highest)
            return Finding(
                "impossible", (f"{claim} is above the proven {what}, {_shown(highest, claim)}, by {by:.3g}.",)
            )
        q = float(1 - claim.value)
        loss = loss_of(q, float(claim.value))
        gap = relative_gap(loss, best.objective if best and self.proven else self.bound)
        if found is None or (not self.proven and claim.is_above(found)):
            return Finding("undecided", (f"No design that reaches {claim} was found, but {self._not_ruled_out()}",
                                         _MORE_TIME), gap)  # fmt: skip
        within_proof = self.proven and relative_gap(loss, self.bound) <= proof_gap(self.system)
        if claim.falls_short_of(found) and not within_proof:
            cut_off = () if claim.is_below(found) else (f"Cut off, and not rounded, that would print as {claim}.",)
            return Finding("suboptimal", (self._distance(loss, q, claim), *cut_off), gap)
        if self.proven or not claim.falls_short_of(highest):
            return self._matches(claim, found)
        return Finding("undecided", (f"A design reaches {claim}, but {self._not_ruled_out()}", _MORE_TIME), gap)

    def _on_amount(self, claim: Claim) -> Finding:
        best, amount = self.best.design, float(claim.value)
        least = Fraction(min(self.bound, best.objective) if best else self.bound)
        if claim.is_below(least):
            what = "optimum" if self.proven else "bound"
            told = f"{claim} is under the proven {what}: the target needs {self.minimised} {float(least):.10g}."
            return Finding("impossible", (told,))
        gap = relative_gap(amount, best.objective if best and self.proven else self.bound)
        if best is None or (not self.proven and claim.is_below(claim.value_of(best))):
            return Finding("undecided", (f"No design that reaches {claim} was found, but {self._not_ruled_out()}",
                                         _MORE_TIME), gap)  # fmt: skip
        within_proof = self.proven and relative_gap(amount, self.bound) <= proof_gap(self.system)
        if claim.is_above(claim.value_of(best)) and not within_proof:
            return Finding("suboptimal", (self._distance(amount, 0.0),), gap)
        if self.proven or not claim.is_above(least):
            return self._matches(claim, claim.value_of(best))
        return Finding("undecided", (f"A design reaches {claim}, but {self._not_ruled_out()}", _MORE_TIME), gap)

    def _on_reliability_under_target(self, claim: Claim) -> Finding:
        """Where a resource is minimised, a reliability can only hint at how good a design is."""
        target, best = self.system.target, self.best.design
        assert target is not None
        if claim.is_below(Fraction(Decimal(repr(target.reliability)))):
            return Finding("infeasible", (f"{claim} is short of the target, {target.reliability!r}.",))
        if best and self.proven:
            value = claim.value_of(best)
            if not claim.is_above(value) and not claim.falls_short_of(value):
                return Finding("optimal", (f"The proven optimum has {self._described(best)}.",), 0.0)
        reaching = Outcome()
        if claim.lowest > target.reliability:
            reaching = side_solve(replace(self.system, target=target_of(claim, target.resource)), self.run)
        if reaching.status == "infeasible":
            return Finding("impossible", (f"No design within the limits reaches {claim}: that is proven.",))
        if best and reaching.bound and relative_gap(reaching.bound, best.objective) > proof_gap(self.system):
            told = f"A design that reaches {claim} needs {self.minimised} of {reaching.bound:.10g} or more."
            return Finding("suboptimal", (told, self._distance(reaching.bound, 0.0)))
        told = f"This problem minimises {self.minimised}, and a reliability does not say how much of it a design needs."
        return Finding("undecided", (told, f"Claim the amount, as {self.minimised}=NUMBER, or give the design."))

    def _on_rounded(self, printed: Finding, claim: Claim | None, alike: Lookalikes | None) -> Finding:
        """The finding on a design as printed, revised for the digits that its unit reliabilities have lost."""
        if alike is None:
            return printed
        witness, digits = alike.best.design, f"the {alike.digits} decimals of its unit reliabilities"
        if witness is None or not witness.feasible:
            if alike.best.status == "infeasible":
                return replace(printed, reasons=(*printed.reasons, f"It is infeasible at any rounding of {digits}."))
            if printed.verdict == "suboptimal":
                return printed
            return Finding("undecided", (*printed.reasons, f"Whether {digits} explain this was not settled."))
        told = f"A feasible design that prints alike, to {digits}, has {self._described(witness)}."
        if claim is None:
            advice = "So rounding may explain this. Give more digits, or the claim."
            return Finding("undecided", (*printed.reasons, told, advice), within_rounding=True)
        ends = [claim.value_of(each) for each in (alike.lowest, alike.highest, witness) if each.objective < math.inf]
        least, most = min(ends), max(ends)
        if claim.is_amount:
            least = Fraction(alike.best.bound or 0.0)
        elif not self.minimised:
            most = min(most, exact_chance(*chance_of(alike.best.bound or 0.0)))
        if claim.is_above(most) or claim.is_below(least):
            told = f"No feasible design that prints alike, to {digits}, has the {self._subject(claim)} {claim}."
            return Finding("misreported", (*printed.reasons, told), printed.gap)
        as_witness, alone = self.on_design(witness), self.on_claim(claim)
        backed = alone if as_witness.verdict == "optimal" or alone.verdict == "impossible" else as_witness
        if backed.verdict == printed.verdict:
            return printed
        failed = printed.reasons if printed.verdict != "suboptimal" else ()
        reasons = (*(["As printed:"] if failed else []), *failed, told, *backed.reasons[backed is as_witness :])
        return replace(backed, reasons=reasons, within_rounding=True)

    def _matches(self, claim: Claim, found: Fraction) -> Finding:
        if self.proven:
            return Finding("optimal", (f"{claim} matches the proven optimum, {_shown(found, claim)}.",), 0.0)
        return Finding("optimal", (f"A design and the proven bound both print as {claim}.",), 0.0)

    def _distance(self, objective: float, unreliability: float, claim: Claim | None = None) -> str:
        best = self.best.design
        assert best is not None
        who = "The proven optimum" if self.proven else "A known design"
        gap = relative_gap(objective, best.objective)
        if self.minimised:
            less = objective - best.objective
            return f"{who} has {self.minimised} {best.objective:.10g}, which is {less:.6g} less ({100 * gap:.3g}%)."
        more = unreliability - best.unreliability
        return f"{who} has {self._chance(best, claim)}, which is {more:.3g} more ({100 * gap:.3g}% on -ln R)."

    def _not_ruled_out(self) -> str:
        if self.minimised:
            return f"{self.minimised} down to {self.bound:.10g} is not ruled out."
        return f"{self.system.measure} up to {_shown(exact_chance(*chance_of(self.bound)))} is not ruled out."

    def _subject(self, claim: Claim) -> str:
        return self.minimised if claim.is_amount else self.system.measure

    def _chance(self, design: Design, claim: Claim | None = None) -> str:
        return f"{self.system.measure} {_shown(exact_chance(design.unreliability, design.reliability), claim)}"

    def _described(self, design: Design) -> str:
        return (f"{self.minimised} {design.objective:.10g} and " if self.minimised else "") + self._chance(design)


def _shown(value: Fraction, claim: Claim | None = None) -> str:
    """A reliability to six digits after its nines, and to two more than the claim has."""
    if claim and claim.is_amount:
        return f"{float(value):.13g}"
    nines = int(-math.log10(float(1 - value))) if float(1 - value) > 0 else 0
    digits = min(max(nines + 6, min(claim.digits + 2, nines + 16) if claim else 0), MOST_DIGITS)
    if 0 < value < Fraction(1, 1000) or nines > 20:
        return f"{float(value):.6g}" if nines == 0 else f"1 - {float(1 - value):.6g}"
    whole, decimals = divmod(round(value * 10**digits), 10**digits)
    return f"{whole}.{decimals:0{digits}d}".rstrip("0").rstrip(".")


def _told(limit: NeededLimit, claim: Claim, measure: str) -> str:
    name = limit.resource
    if limit.needed is not None:
        how = "must rise" if limit.proven else "may rise, though less may do,"
        return f"To reach it, the {name} limit {how} from {limit.limit:.10g} to {limit.needed:.10g}."
    if not limit.proven:
        return f"How far the {name} limit must rise was not settled."
    if limit.best_without_limit is None or claim.is_amount:
        return f"No rise of the {name} limit alone is enough."
    best = _shown(Fraction(limit.best_without_limit))
    return f"No rise of the {name} limit alone is enough: with none at all, the best {measure} is {best}."
