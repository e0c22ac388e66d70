"""The result of a Pyomo model that has an objective of the user's own, as text."""

from rrap_pyomo.problem.outcome import Outcome


def objective_findings(outcome: Outcome) -> list[str]:
    """The status, the value and the bound, each as a phrase and with the sign that the user gave the objective."""
    own = outcome.objective
    assert own is not None
    sense = "Minimising" if own.sign > 0 else "Maximising"
    status = f"{outcome.status} (proven)" if outcome.is_proven else outcome.status
    phrases = [f"{sense} {own.name}: {status}"]
    if own.value is not None:
        phrases.append(f"value {own.sign * own.value + 0.0:.10g}")
    if outcome.bound is not None and not outcome.is_proven:
        gap = "" if outcome.gap is None else f" (gap {outcome.gap:.3g})"
        phrases.append(f"bound {own.sign * outcome.bound + 0.0:.10g}{gap}")
    return phrases


def user_objective_text(outcome: Outcome, blocks: int) -> str:
    lines = [", ".join(objective_findings(outcome))]
    if outcome.message:
        lines.append(outcome.message)
    if design := outcome.design:
        usage = "".join(f", {name} {amount:.10g}" for name, amount in design.usage.items())
        lines += [f"Unreliability {design.unreliability:.6g}{usage}", design.to_frame().to_string(index=False)]
    elif outcome.value is not None:
        lines.append(f"rrap.design_of(block) gives the design of each of the {blocks} blocks.")
    return "\n".join(lines)
