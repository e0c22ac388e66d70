"""The verdict on a claim, a design or both. `optimal` and `impossible` rest on a proven bound."""

import math
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from rrap_pyomo.problem.design import Design
from rrap_pyomo.problem.outcome import Outcome, proof_gap, relative_gap
from rrap_pyomo.problem.run import Run
from rrap_pyomo.problem.system import System
from rrap_pyomo.studies.check.claims import Claim
from rrap_pyomo.studies.check.limits import NeededLimit, needed_limits, reaching_claim, side_solve
from rrap_pyomo.studies.check.reasons import Reasons, breaches, shown
from rrap_pyomo.studies.check.rounding import Lookalikes, lookalikes
from rrap_pyomo.tolerances import PROOF_GAP

Verdict = Literal["optimal", "suboptimal", "undecided", "misreported", "infeasible", "impossible"]


@dataclass(frozen=True)
class Finding:
    verdict: Verdict
    reasons: tuple[str, ...]
    gap: float | None = None  # to the optimum, or to the bound where that is unproven
    needed: tuple[NeededLimit, ...] = ()
    claim_verdict: Verdict | None = None  # on the claim alone
    within_rounding: bool = False  # the verdict rests on a design that prints as the given one does

    def saying(self, *more: str) -> "Finding":
        return replace(self, reasons=self.reasons + more)


class Judge:
    """Judges against `best`, the outcome of solving the system exactly."""

    def __init__(self, system: System, best: Outcome, run: Run) -> None:
        self.system, self.best, self.run = system, best, run
        self.proven = best.status == "optimal"
        self.tolerance = proof_gap(system)
        self.bound = min(best.bound or 0.0, best.design.objective if best.design else math.inf)
        self.reference = best.design.objective if best.design and self.proven else self.bound  # gaps are to this
        self.say = Reasons(system, best)
        self.minimised = self.say.minimised
        self.judged_claims: dict[Claim, Finding] = {}

    def judge(self, claim: Claim | None, design: Design | None) -> Finding:
        """The finding on a claim, a design, or a design that is claimed to have a value."""
        if design is None:
            assert claim is not None
            return self._on_claim(claim)
        if claim is not None:
            return self._on_claimed_design(claim, design)
        finding = self._on_design(design)
        return finding if design.feasible else self._on_rounded(finding, None, lookalikes(design, self.run))

    def needs_finer_gap(self, claim: Claim) -> bool:
        """Whether the claim's digits reach into the gap that the proof has left between its design and its bound."""
        return self.proven and self._is_about_objective(claim) and self._on_objective(claim).verdict == "undecided"

    def _is_about_objective(self, claim: Claim) -> bool:
        return claim.is_amount or not self.minimised

    def _on_claimed_design(self, claim: Claim, design: Design) -> Finding:
        finding, alone = self._on_design(design), self._on_claim(claim)
        if not claim.is_amount or math.isfinite(design.objective):
            value = claim.value_of(design)
            if claim.is_above(value) or claim.is_below(value):
                told = f"The design's {self.say.subject(claim)} is {shown(value, claim)}, not {claim}."
                finding = Finding("misreported", (told,), finding.gap) if design.feasible else finding.saying(told)
            if finding.verdict != "optimal":
                finding = self._on_rounded(finding, claim, lookalikes(design, self.run))
        if alone.verdict == "impossible" and finding.verdict != "impossible":
            finding = replace(finding.saying(*alone.reasons), needed=alone.needed)
        elif finding.verdict == "optimal" and alone.verdict == "suboptimal" and self._is_about_objective(claim):
            # The design is within the gap of a proof, but the claim's digits are finer than that gap.
            finding = replace(finding, verdict="suboptimal", reasons=(finding.reasons[0], *alone.reasons))
        return replace(finding, claim_verdict=alone.verdict)

    def _on_design(self, design: Design) -> Finding:
        if not design.feasible:
            return Finding("infeasible", breaches(design))
        best, gap = self.best.design, relative_gap(design.objective, self.reference)
        has = f"The design is feasible, with {self.say.described(design)}."
        if relative_gap(design.objective, self.bound) <= self.tolerance:
            finding = Finding("optimal", (has, "That is proven to be the optimum."), gap)
            if best and relative_gap(design.objective, best.objective) > PROOF_GAP:
                within = f"That is within {self.tolerance:g} of the proven bound, which counts as optimal."
                finding = Finding("optimal", (has, within, self.say.distance(design.objective)), gap)
            if best and self.minimised and relative_gap(design.loss, best.loss) > self.tolerance:
                return finding.saying(f"One that needs no more {self.minimised} has {self.say.chance(best)}.")
            return finding
        if best is None or (not self.proven and relative_gap(design.objective, best.objective) <= self.tolerance):
            return Finding("undecided", (has, *self.say.unsettled("No better one was found")), gap)
        return Finding("suboptimal", (has, self.say.distance(design.objective)), gap)

    def _on_claim(self, claim: Claim) -> Finding:
        if claim not in self.judged_claims:
            if self.best.status == "infeasible":
                finding = Finding("impossible", ("No design at all meets this problem's constraints: that is proven.",))
            elif self._is_about_objective(claim):
                finding = self._on_objective(claim)
            else:
                finding = self._on_reliability_under_target(claim)
            if finding.verdict == "impossible":
                needed = tuple(needed_limits(self.system, claim, self.run))
                finding = replace(finding.saying(*(self.say.needed(each, claim) for each in needed)), needed=needed)
            self.judged_claims[claim] = replace(finding, claim_verdict=finding.verdict)
        return self.judged_claims[claim]

    def _on_objective(self, claim: Claim) -> Finding:
        """Compare the claim, at its printed digits, with the proven bound and with the best design."""
        best, bound = self.best.design, claim.value_at(self.system, self.bound)
        if best and self.bound == best.objective:
            bound = claim.value_of(best)
        if claim.beats(bound):
            return Finding("impossible", (self.say.beyond(claim, bound),))
        claimed = claim.objective(self.system)
        gap = relative_gap(claimed, self.reference)
        if best is None or claim.beats(claim.value_of(best)):
            unsettled = self.say.unsettled(f"No design that reaches {claim} was found", claim)
            return Finding("undecided", unsettled, gap)
        found = claim.value_of(best)
        # Nobody competes in the last digits of a float that is printed in full, so there a near tie is a tie.
        is_as_good = claim.is_whole_float and relative_gap(claimed, best.objective) <= PROOF_GAP
        if claim.loses_to(found) and not is_as_good:
            finding = Finding("suboptimal", (self.say.distance(claimed, claim),), gap)
            prints_alike = not claim.less_is_better and not claim.is_below(found)
            return finding.saying(f"Cut off, and not rounded, it would print as {claim}.") if prints_alike else finding
        if claim.loses_to(bound) and relative_gap(best.objective, self.bound) > PROOF_GAP:
            return Finding("undecided", self.say.unsettled(f"A design reaches {claim}", claim), gap)
        return Finding("optimal", (self.say.matching(claim, found, bound),), 0.0)

    def _on_reliability_under_target(self, claim: Claim) -> Finding:
        """The finding on a claimed probability in a problem that minimises a resource.

        It is often undecided, since a probability does not say how much of the resource its design uses.
        """
        target, best = self.system.requirement, self.best.design
        typed = target.unreliability if claim.less_is_better else target.reliability
        if (claim.is_above if claim.less_is_better else claim.is_below)(Fraction(Decimal(repr(typed)))):
            side = "over" if claim.less_is_better else "short of"
            return Finding("infeasible", (f"{claim} is {side} the target, {typed!r}.",))
        if best and self.proven and not claim.beats(claim.value_of(best)) and not claim.loses_to(claim.value_of(best)):
            return Finding("optimal", (f"The proven optimum has {self.say.described(best)}.",), 0.0)
        reaching = Outcome()
        if self.system.loss_at(*claim.as_target) < self.system.loss_at(target.unreliability, target.reliability):
            reaching = side_solve(reaching_claim(self.system, claim, self.system.minimised_position), self.run)
        if reaching.status == "infeasible":
            return Finding("impossible", (f"No design within the limits reaches {claim}: that is proven.",))
        if (
            best
            and reaching.design
            and reaching.bound
            and relative_gap(reaching.bound, best.objective) > self.tolerance
        ):
            told = f"A design that reaches {claim} needs {self.minimised} of {reaching.bound:.10g} or more."
            return Finding("suboptimal", (told, self.say.distance(reaching.bound)))
        told = f"This problem minimises {self.minimised}, and a probability does not say how much of it a design needs."
        return Finding("undecided", (told, f"Claim the amount, as {self.minimised}=NUMBER, or give the design."))

    def _on_rounded(self, printed: Finding, claim: Claim | None, alike: Lookalikes | None) -> Finding:
        """Revise the finding on a design as printed, if another design that prints the same digits fares better."""
        if alike is None:
            return printed
        witness, digits = alike.best.design, f"the {alike.digits} decimals of its unit reliabilities"
        if alike.best.status == "infeasible":
            return printed.saying(f"It is infeasible at any rounding of {digits}.")
        if witness is None or not witness.feasible:
            unsettled = replace(printed, verdict="undecided").saying(f"Whether {digits} explain this was not settled.")
            return printed if printed.verdict == "suboptimal" else unsettled
        told = f"A feasible design that prints alike, to {digits}, has {self.say.described(witness)}."
        if claim is None:
            finding = replace(printed, verdict="undecided", within_rounding=True)
            return finding.saying(told, "So rounding may explain it. Give more digits, or the claim too.")
        if printed.verdict != "suboptimal" and not self._may_print_as(claim, alike):
            told = f"No feasible design that prints alike, to {digits}, has the {self.say.subject(claim)} {claim}."
            return replace(printed, verdict="misreported").saying(told)
        as_witness, alone = self._on_design(witness), self._on_claim(claim)
        if as_witness.verdict == "optimal" or alone.verdict == "impossible":
            backed = alone
        else:
            backed = replace(as_witness, reasons=as_witness.reasons[1:])
        if backed.verdict == printed.verdict:
            return printed
        as_printed = f"As printed: {' '.join(printed.reasons)}"
        return replace(backed, reasons=(as_printed, told, *backed.reasons), within_rounding=True)

    def _may_print_as(self, claim: Claim, alike: Lookalikes) -> bool:
        """Whether the claim lies within what the feasible lookalikes can have."""
        designs = filter(None, (alike.lowest, alike.highest, alike.best.design))
        values = [claim.value_of(each) for each in designs if not claim.is_amount or math.isfinite(each.objective)]
        bound = alike.best.bound or 0.0
        if claim.is_amount:
            # Use rises with unit reliability and the cost of failure falls, so each is greatest at its own end.
            price = self.system.resources[self.system.minimised_position].failure_cost
            failures = Fraction(price * abs(alike.lowest.unreliability - alike.highest.unreliability))
            return not claim.is_above(max(values) + failures) and not claim.beats(Fraction(bound))
        beats_bound = not self.minimised and claim.beats(claim.value_at(self.system, bound))
        return not (beats_bound or claim.is_above(max(values)) or claim.is_below(min(values)))
