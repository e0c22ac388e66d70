"""A fault tree in the Open-PSA Model Exchange Format, as tables.

A fault tree says when the system fails, and a structure when it works. So `or` becomes series, `and` becomes parallel,
and at least k failures of n inputs becomes at least n - k + 1 that work.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple, NoReturn
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

import defusedxml.sax
from defusedxml import DefusedXmlException

from rrap_pyomo.errors import InputError, did_you_mean
from rrap_pyomo.problem.expressions.scanner import MAX_DEPTH
from rrap_pyomo.problem.structure.parsing import written_name
from rrap_pyomo.tables.names import tidy
from rrap_pyomo.tables.rows import quoted
from rrap_pyomo.tables.sizes import check_size

MAX_ELEMENTS = 500_000

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_REMARKS = ("label", "attributes")
_REFERENCES = ("gate", "basic-event", "event")
_PLAIN_UNITS = {"float": 1.0, "int": 1.0}
_UNITS = {  # the factors that give hours, for each quantity
    "probability": _PLAIN_UNITS,
    "failure rate": _PLAIN_UNITS | {"hours-1": 1.0, "years-1": 1 / 8760, "fit": 1e-9},
    "time": _PLAIN_UNITS | {"hours": 1.0, "years": 8760.0},
}


def fault_tree_tables(data: bytes, place: str) -> dict[str, Any]:
    """The tables of the file's fault tree, with a design of one unit for each basic event."""
    tree = _FaultTree(_parsed(data, place))
    structures = {name: tree.structure_of(gate.content()) for name, gate in tree.gates.items()}
    inputs = {name: list(tree.inputs_of(gate.content())) for name, gate in tree.gates.items()}
    top = tree.top_gate(inputs)
    used = {name for names in inputs.values() for name in names}
    lives = {name: tree.life_of(event) for name, event in tree.events.items() if name in used}
    columns, mission = _life_columns(lives)
    tables = {
        "settings": {"name": tree.name or top, "structure": written_name(top), **mission},
        "components": [{"subsystem": name, **columns[name], "note": tree.events[name].label} for name in lives],
        "gates": [{"gate": name, "structure": structures[name], "note": tree.gates[name].label} for name in structures],
        "design": [{"subsystem": name, "units": 1} for name in lives],
    }
    if unused := [name for name in tree.events if name not in used]:
        tables["_events that no gate uses"] = unused
    return tables


@dataclass(slots=True)
class _Element:
    """An XML element that knows its line."""

    tag: str
    attributes: dict[str, str]
    place: str
    children: list["_Element"] = field(default_factory=list)  # without labels and attributes, which are remarks
    label: str | None = None

    def refuse(self, cause: str, fix: str) -> NoReturn:
        raise InputError(cause, fix, self.place)

    def refuse_construct(self, fix: str) -> NoReturn:
        self.refuse(f"The construct {quoted(self.tag)} is not read here.", fix)

    def attribute(self, name: str) -> str:
        if not (value := tidy(self.attributes.get(name, ""))):
            self.refuse(f"<{self.tag}> has no {name}.", f'Add {name}="..." to it.')
        return value

    def content(self) -> "_Element":
        """The one formula or value of a definition."""
        if len(self.children) != 1:
            wanted = "formula" if self.tag == "define-gate" else "value"
            cause = f"{quoted(self.attribute('name'))} has {len(self.children)} {wanted}s."
            self.refuse(cause, f"Give it exactly one {wanted}.")
        return self.children[0]


class _ElementBuilder(ContentHandler):
    """Builds elements as the parser meets them, and refuses too many or too deep a nesting at once."""

    def __init__(self, file: str) -> None:
        super().__init__()
        self.file, self.count = file, 0
        self.open = [_Element("", {}, file)]  # the document, and each element that has started and not ended
        self.text: list[str] = []

    @property
    def place(self) -> str:
        return f"{self.file}, line {self._locator.getLineNumber()}"  # type: ignore[attr-defined]

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        element = _Element(name, dict(attrs), self.place)
        self.count += 1
        check_size("XML elements in the file", self.count, MAX_ELEMENTS, element.place)
        if len(self.open) > MAX_DEPTH:
            element.refuse(f"The XML is nested more than {MAX_DEPTH} deep.", "Give inner formulas gates of their own.")
        if name not in _REMARKS or len(self.open) == 1:
            self.open[-1].children.append(element)
        self.open.append(element)
        self.text = []

    def characters(self, content: str) -> None:
        if self.open[-1].tag == "label":
            self.text.append(content)
        elif content.strip():
            cause = f"The text {quoted(content.strip())} has no meaning in {quoted(self.open[-1].tag)}."
            raise InputError(cause, "Remove it, or put it in a <label>.", self.place)

    def endElement(self, name: str) -> None:
        self.open.pop()
        if name == "label":
            self.open[-1].label = " ".join("".join(self.text).split())


def _parsed(data: bytes, file: str) -> _Element:
    """The root element of the file."""
    builder = _ElementBuilder(file)
    try:
        defusedxml.sax.parseString(data, builder)
    except SAXParseException as error:
        place = f"{file}, line {error.getLineNumber()}"
        raise InputError(f"This is not valid XML: {error.getMessage()}.", "Correct it.", place) from None
    except DefusedXmlException:
        cause = "The file declares an XML entity or refers to another file, and neither is read."
        raise InputError(
            cause, "Write out what the entities stand for, and remove <!DOCTYPE ...>.", builder.place
        ) from None
    except InputError:
        raise
    except (LookupError, ValueError):
        raise InputError("The encoding that the file states is not read.", "Save it as UTF-8.", builder.place) from None
    return builder.open[0].children[0]


class _Life(NamedTuple):
    """A probability of failure, or an exponential life up to a time. With no time, it is the mission's."""

    probability: float | None = None
    rate: float = 0.0
    time: float | None = None


class _FaultTree:
    """The definitions of a file, by name."""

    def __init__(self, root: _Element) -> None:
        if root.tag != "opsa-mef":
            cause = f"This XML file is no Open-PSA model: it starts with {quoted(root.tag)}, not with <opsa-mef>."
            root.refuse(cause, "Export the fault tree in the Open-PSA Model Exchange Format, or a workbook as .xlsx.")
        self.name = ""
        self.gates: dict[str, _Element] = {}
        self.events: dict[str, _Element] = {}
        self.parameters: dict[str, _Element] = {}
        self._collect(root)
        if not self.gates:
            root.refuse("The file defines no gate.", "Put the fault tree and its basic events in one file.")

    def _collect(self, container: _Element) -> None:
        by_tag = {"define-gate": self.gates, "define-basic-event": self.events, "define-parameter": self.parameters}
        for element in container.children:
            if element.tag == "define-fault-tree":
                self.name = self.name or element.attribute("name")
            if element.tag in _CONTAINERS:
                self._collect(element)
                continue
            if element.tag not in by_tag:
                element.refuse_construct("Keep to gates, basic events and parameters.")
            name, definitions = element.attribute("name"), by_tag[element.tag]
            if name in definitions or (definitions is not self.parameters and self._defines(name)):
                element.refuse(f"{quoted(name)} is defined twice.", "Give each a name of its own.")
            definitions[name] = element

    def _defines(self, name: str) -> bool:
        return name in self.gates or name in self.events

    def structure_of(self, formula: _Element) -> str:
        """The expression that works exactly when the formula's event does not happen."""
        if formula.tag in _REFERENCES:
            return written_name(self._referred_to(formula))
        if formula.tag not in ("and", "or", "atleast"):
            formula.refuse_construct("Keep to and, or and atleast, under which a failure never helps the system.")
        if not formula.children:
            formula.refuse(f"<{formula.tag}> has no inputs.", "Give it at least one.")
        count, inputs = len(formula.children), ", ".join(map(self.structure_of, formula.children))
        if formula.tag != "atleast":
            return f"series({inputs})" if formula.tag == "or" else f"parallel({inputs})"
        failures = formula.attribute("min")
        if failures not in map(str, range(1, count + 1)):
            formula.refuse(f"<atleast> asks for {quoted(failures)} of {count} inputs.", f"Ask for 1 to {count}.")
        return f"atleast({count - int(failures) + 1}, {inputs})"

    def _referred_to(self, reference: _Element) -> str:
        name, kind = reference.attribute("name"), reference.attributes.get("type", reference.tag)
        if reference.children:
            reference.children[0].refuse_construct(f"<{reference.tag}> only names something, so leave it empty.")
        if not {"gate": name in self.gates, "basic-event": name in self.events}.get(kind, self._defines(name)):
            similar = "" if self._defines(name) else did_you_mean(name, [*self.gates, *self.events])
            reference.refuse(f"No {quoted(kind)} is named {quoted(name)}.", similar or "Define it in this file.")
        return name

    def inputs_of(self, formula: _Element) -> Iterator[str]:
        if formula.tag in _REFERENCES:
            yield formula.attribute("name")
        for child in formula.children:
            yield from self.inputs_of(child)

    def top_gate(self, inputs: dict[str, list[str]]) -> str:
        """The one gate that is no input of another."""
        try:
            TopologicalSorter(inputs).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
            cause = f"A gate is an input of itself: {' > '.join(map(quoted, circle[:10]))}."
            self.gates[circle[0]].refuse(cause, "Remove one of these inputs.")
        used = {name for names in inputs.values() for name in names}
        tops = [name for name in self.gates if name not in used]
        if len(tops) > 1:
            cause = f"There are {len(tops):,} top gates, such as {quoted(tops[0])} and {quoted(tops[1])}."
            self.gates[tops[1]].refuse(cause, "Keep one tree in the file, or add a gate that joins them.")
        return tops[0]

    def life_of(self, event: _Element) -> _Life:
        value = event.content()
        if value.tag != "exponential":
            return _Life(self._number(value, "probability"))
        if len(value.children) != 2:
            value.refuse("<exponential> takes two values.", "Give the failure rate, and then the time.")
        rate, time = value.children
        hours = None if time.tag == "system-mission-time" else self._number(time, "time")
        return _Life(None, self._number(rate, "failure rate"), hours)

    def _number(self, value: _Element, quantity: str) -> float:
        """A number, or that of the parameter which the element names, in hours."""
        unit = "float"
        followed: set[str] = set()
        while value.tag == "parameter":
            name = value.attribute("name")
            if name not in self.parameters:
                fix = did_you_mean(name, self.parameters) or "Define it in this file."
                value.refuse(f"No parameter is named {quoted(name)}.", fix)
            if name in followed or len(followed) > MAX_DEPTH:
                value.refuse(f"The parameter {quoted(name)} does not lead to a number.", "Give it one.")
            followed.add(name)
            definition = self.parameters[name]
            unit = definition.attributes.get("unit", value.attributes.get("unit", unit))
            if unit not in _UNITS[quantity]:
                definition.refuse(f"{quoted(unit)} is no unit of a {quantity}.", f"Use {', '.join(_UNITS[quantity])}.")
            value = definition.content()
        if value.tag not in ("float", "int"):
            value.refuse_construct(f"Give the {quantity} as a <float> or a <parameter>. A life may be <exponential>.")
        text, most = value.attribute("value"), 1.0 if quantity == "probability" else 1e300
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 0 <= number <= most:
            fix = "Give a number from 0 to 1." if quantity == "probability" else "Give a number of 0 or more."
            value.refuse(f"{quoted(text)} is no {quantity}.", fix)
        return number * _UNITS[quantity][unit]


def _life_columns(lives: dict[str, _Life]) -> tuple[dict[str, dict[str, float]], dict[str, float]]:
    """Each event's column of the components table, and the setting mission_time if the file tells it.

    A life stays a failure rate if its time is the mission's. Where times differ, a stated one gives a probability.
    """
    times = {life.time for life in lives.values() if life.probability is None}
    mission_time = (times.pop() or None) if len(times) == 1 else None
    columns = {}
    for name, (probability, rate, time) in lives.items():
        if probability is not None:
            columns[name] = {"unreliability": probability}
        elif time is None or time == mission_time:
            columns[name] = {"failure_rate": rate}
        else:
            columns[name] = {"unreliability": -math.expm1(-rate * time)}
    return columns, {"mission_time": mission_time} if mission_time else {}
