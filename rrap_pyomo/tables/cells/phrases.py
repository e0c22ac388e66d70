"""Headers in plain English, such as "Probability of failure"."""

import re

from rrap_pyomo.tables.cells.units import factor_of, is_unit
from rrap_pyomo.tables.names import bare, fold, is_note, split_unit
from rrap_pyomo.tables.schema import TABLES

_CHANCE = "(?:prob(?:ability)?|chance|likelihood|p)"
# Matched against the header without its spaces and its `_IDLE` words.
_PHRASES = {
    "unreliability": f"{_CHANCE}(of)?fail(ure|ing)?(ondemand)?|failure{_CHANCE}|pof|pfd?|unreliabilityq?|qij?",
    "reliability": f"{_CHANCE}(of)?(survival|success)|(survival|success){_CHANCE}|reliabilityr?|rij?",
    "failure_rate": "(fail(ure)?s?|hazard)rate(λ|lambda)?|rateoffailures?|failures|fr|(λ|lambda)(p|ij?)?|rate",
    "mtbf": "(mean|average)?time(to|between|before)failures?(mt[bt]f)?|(mt[bt]f){1,2}|(mean|average)life(time)?",
    "scale": "(weibull)?((scale(parameter)?|char(acteristic)?life)(η|eta|θ|α)?|η|eta|θ|theta|α|alpha)",
    "shape": "(weibull)?((shape(parameter|factor)?|slope)(β|beta|k)?|β|beta)",
    "availability": "uptime|(inherent|intrinsic|steadystate)availability",
    "mttr": "(mean|average)?(timeto(repair|restore|restoration|recovery?)|(repair|down)time)(mttr)?|mdt|mttr",
}
_IDLE = re.compile(r"\b(?:the|a|unit|component|part|item|predicted|estimated|expected|base|mission|nominal|constant)\b")


def described(header: str) -> tuple[str, str]:
    """The column of components that a header describes, and its unit. ("", "") if it describes none."""
    if is_note(header):
        return "", ""
    name, unit = split_unit(re.sub(r"\bAFR\b", "annual failure rate", header))
    if fold(name) in ("p", "pr") and unit:
        name, unit = f"p {unit}", ""  # "P(fail)"
    if (inner := split_unit(name))[1] and len(inner[1]) < 5 and not is_unit(inner[1]):
        name = inner[0]  # "Failure rate (λ) [FIT]"
    words = re.sub(r"[_,]", " ", name).replace("/", " /").split()[:12]
    if words and words[0].casefold() in ("annual", "annualised", "annualized", "yearly") and unit in ("", "%"):
        words, unit = words[1:], f"{unit}/year"
    for cut in range(len(words), -1, -1):
        start, rest = fold(_IDLE.sub("", " ".join(words[:cut]).casefold())), " ".join(words[cut:])
        column = next((each for each, phrase in _PHRASES.items() if re.fullmatch(phrase, start)), "")
        if not cut and is_unit(rest) and re.match("fit|fpmh|failures", rest, re.I):
            column = "failure_rate"
        if column and (not rest or (not unit and factor_of(TABLES["components"].by_name[column].kind, rest))):
            is_vague = start in ("rate", "failures") and not factor_of("rate", unit or rest or "?")
            return ("", "") if is_vague else (column, unit or rest)
    return ("failure_rate", "FIT") if bare(header) in ("fitrate", "fitvalue") else ("", "")
