"""The one way in which a report writes a label: in sentence case, with its unit in brackets."""

import re

from rrap_pyomo.problem.system import Resource, System
from rrap_pyomo.tables.building.resources import LIFE_CYCLE_COST
from rrap_pyomo.tables.names import split_unit

_ABBREVIATIONS = re.compile(r"\b(mtbf|mttf|mttr|pfd|sff|sil|hft)\b|(?<=lambda )(du|dd|sd|su|s)\b")
_SNAKE_CASE = re.compile(r"(?<![\w$])[a-z]+(?:_[a-z]+)+(?![\w$])")


def label(title: str) -> str:
    """ "Failure rate (FIT)" for "failure_rate (FIT)". A unit, and a first word such as "pH", stay as they are."""
    name, bracket, unit = title.partition(" (")
    name = _ABBREVIATIONS.sub(lambda found: found[0].upper(), in_words(name))
    return capitalised(name) + bracket + unit


def in_words(text: str) -> str:
    """The text with spaces in each name such as spurious_trips."""
    text = text.replace(LIFE_CYCLE_COST, "life-cycle cost")
    return _SNAKE_CASE.sub(lambda found: found[0].replace("_", " "), text)


def capitalised(text: str) -> str:
    """With a capital first letter, unless the first word has capitals of its own or is not in Latin letters."""
    first_word = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if first_word.islower() and text[0].isascii() else text


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


def resource_name(resource: Resource) -> str:
    """The name as it stands inside a sentence: "cost" for "Cost (EUR)"."""
    name = in_words(split_unit(resource.name)[0])
    return name.lower() if name == name.capitalize() and len(name) > 1 else name


def resource_unit(system: System, resource: Resource) -> str:
    """The unit, wherever it was typed. A life-cycle cost has that of the purchase cost."""
    unit = resource.unit or split_unit(resource.name)[1]
    if not unit and resource.purchase is not None:
        return resource_unit(system, system.resources[resource.purchase])
    return unit


def resource_label(system: System, resource: Resource) -> str:
    return with_unit(capitalised(resource_name(resource)), resource_unit(system, resource))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def listed(items: list[str], most: int = 12) -> str:
    """ "a, b and c", or "a, b and 5 more" where there are over `most`."""
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def sentences(*texts: str) -> str:
    """Those that are not empty, as one paragraph."""
    return " ".join(filter(None, texts))
