"""Headers in plain English, such as "Probability of failure".

They are read only where the table has nothing else to go by, so a note beside a known column stays a note.
"""

import re
from collections.abc import Sequence

from rrap_pyomo.tables.cells.units import factor_of, is_unit
from rrap_pyomo.tables.cells.values import as_text, is_number
from rrap_pyomo.tables.layouts.headers import LIFE_COLUMNS, match_headers
from rrap_pyomo.tables.names import bare, fold, near_miss, split_unit
from rrap_pyomo.tables.rows import Faults, RawTable, quoted
from rrap_pyomo.tables.schema import FORMAT_1, TABLES

_CHANCE = "(?:prob(?:ability)?|chance|likelihood|p)"
# Matched against the header without its spaces and its `_IDLE` words.
_PHRASES = {
    "unreliability": f"{_CHANCE}(of)?fail(ure|ing)?(ondemand)?|failure{_CHANCE}|pof|pfd?|unreliabilityq?|qij?",
    "reliability": f"{_CHANCE}(of)?(survival|success)|(survival|success){_CHANCE}|reliabilityr?|rij?",
    "failure_rate": "(fail(ure)?s?|hazard)rate(λ|lambda)?|rateoffailures?|failures|fr|(λ|lambda)(p|ij?)?|rate",
    "mtbf": "(mean|average)?time(to|between|before)failures?(mt[bt]f)?|(mt[bt]f){1,2}|(mean|average)life(time)?",
    "scale": "(weibull)?((scale(parameter)?|char(acteristic)?life)(η|eta|θ|α)?|η|eta|θ|theta|α|alpha)",
    "shape": "(weibull)?((shape(parameter|factor)?|slope)(β|beta|k)?|β|beta)",
    "availability": "uptime",
    "mttr": "(mean|average)?(timeto(repair|restore|restoration|recovery?)|(repair|down)time)(mttr)?|mdt|mttr",
}
_IDLE = re.compile(r"\b(?:the|a|unit|component|part|item|predicted|estimated|expected|base|mission|nominal|constant)\b")
_FOR_A_SUBSYSTEM = ("function", "equipment", "assembly", "module", "functionalblock", "subassembly", "equipmentname")
_FOR_A_LIMIT = re.compile(r"(max(imum)?)?(allowed|allowable|permitted)|allowance|ceiling|upperbound|max(imum)?value")
_WEAK_SUBSYSTEMS = ("link", "station")
_NAMES_A_FILE = re.compile(r"https?:|www\.|.*\.(?:pdf|html?|docx?|xlsx?)$", re.I)
_NAMES_ALTERNATIVES = ("choice", "designchoice", "option", "alternative", "level")


def described(header: str) -> tuple[str, str]:
    """The column of components that a header describes, and its unit. ("", "") if it describes none."""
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


def _columns(raw: RawTable) -> list[str]:
    """What each header is read as, or ""."""
    matched = zip(*(match_headers(tables[raw.name], raw.headers) for tables in (FORMAT_1, TABLES)), strict=True)
    return [column.name if (column := first or later) else "" for (first, _), (later, _) in matched]


def _read_as(raw: RawTable, position: int, name: str, unit: str, faults: Faults) -> bool:
    header = raw.headers[position]
    if is_read := faults.may_correct(raw.header_place(position), f"reading {quoted(header)} as {name}"):
        raw.typed_headers[position], raw.headers[position] = header, f"{name} ({unit})" if unit else name
    return is_read


def find_stronger_headers(raw: RawTable, faults: Faults) -> None:
    """Where the subsystem or the limit has no header, or only a weak synonym, take one that says it more clearly."""
    if raw.name == "limits":
        _find_limits(raw, faults)
    elif raw.name in ("components", "subsystems", "design"):
        _find_subsystems(raw, faults)


def _find_limits(raw: RawTable, faults: Faults) -> None:
    known = [bare(header) for header, name in zip(raw.headers, _columns(raw), strict=True) if name == "limit"]
    for position, header in enumerate(raw.headers if set(known) <= {"value", "amount"} else ()):
        if _FOR_A_LIMIT.fullmatch(bare(header)) and any(is_number(row.cells[position]) for row in raw.rows):
            _read_as(raw, position, "limit", split_unit(header)[1], faults)
            return


def _find_subsystems(raw: RawTable, faults: Faults) -> None:
    columns = _columns(raw)
    stronger = [p for word in _FOR_A_SUBSYSTEM for p, header in enumerate(raw.headers) if bare(header) == word]
    if "subsystem" not in columns:
        if stronger and not any(near_miss(header, ["subsystem"]) for header in raw.headers):
            _read_as(raw, stronger[0], "subsystem", "", faults)
        return
    position = columns.index("subsystem")
    weak, place = raw.headers[position], raw.header_place(position)
    if raw.name != "components" or bare(weak) not in _WEAK_SUBSYSTEMS:
        return
    are_files = any(_NAMES_A_FILE.match(str(row.cells[position])) for row in raw.rows[:50])
    if stronger:
        strong = raw.headers[stronger[0]]
        gave_way = (are_files or "component" in columns) and _read_as(raw, stronger[0], "subsystem", "", faults)
        read, other = map(quoted, (strong, weak) if gave_way else (weak, strong))
        faults.doubt(place, f'{read} is read as the subsystem, and {other} is not. Head the right one "subsystem".')
    elif are_files:
        faults.doubt(
            place, f'{quoted(weak)} is read as the subsystem, but names files. Head the right column "subsystem".'
        )


def find_lives(raws: Sequence[RawTable], is_repaired: bool, faults: Faults) -> None:
    """Read a described column where it gives rows what they lack."""
    tables = [(raw, _columns(raw)) for raw in raws if raw.name in ("components", "parts")]
    for raw, columns in tables:
        found = {p: pair for p, header in enumerate(raw.headers) if not columns[p] and (pair := described(header))[0]}
        if not found or any({*others} & {*LIFE_COLUMNS} for other, others in tables if other is not raw):
            continue
        lives = [p for p, name in enumerate(columns) if name in LIFE_COLUMNS]
        bare_rows = [row for row in raw.rows if not any(is_number(row.cells[p]) for p in lives)]
        for p, (name, unit) in sorted(found.items(), key=lambda item: item[1][0] not in LIFE_COLUMNS):
            if name in LIFE_COLUMNS:
                is_lacking = any(is_number(row.cells[p]) for row in bare_rows)
            else:
                is_lacking = "scale" in columns if name == "shape" else is_repaired
            if bare(raw.headers[p]) in ("α", "alpha"):  # which is more often a parameter of a cost formula
                is_lacking &= "life" in columns
            is_alone = name not in columns and [each for each, _ in found.values()].count(name) == 1
            if is_lacking and is_alone and _read_as(raw, p, name, unit, faults):
                columns[p] = name
                if index := re.fullmatch(r"[rqλ](_?ij?)", split_unit(raw.typed_headers[p])[0], re.I):
                    _drop_index(raw, index[1], faults)


def find_beta_factors(raw: RawTable, faults: Faults) -> None:
    """In a safety function, β can only be the common cause."""
    if raw.name in ("components", "parts", "subsystems") and "common_cause" not in _columns(raw):
        for position, header in enumerate(raw.headers):
            if bare(header) in ("β", "beta"):
                _read_as(raw, position, "common_cause", split_unit(header)[1], faults)


def _drop_index(raw: RawTable, index: str, faults: Faults) -> None:
    """Beside r_i, c_i is the cost."""
    for position, header in enumerate(raw.headers):
        name, unit = split_unit(header)
        if name[1:] == index and name[0].casefold() in "cwv":
            _read_as(raw, position, name[0], unit, faults)


def one_subsystem_a_row(raw: RawTable) -> bool:
    """Make each row a subsystem, in a table that has lives but no column that could group its rows."""
    columns = _columns(raw)
    if "subsystem" in columns or not {*columns} & {*LIFE_COLUMNS} or not raw.rows:
        return False
    if any(near_miss(header, ["subsystem"]) or bare(header) in _NAMES_ALTERNATIVES for header in raw.headers):
        return False
    first_known = next(position for position, name in enumerate(columns) if name)
    leading = [[row.cells[position] for row in raw.rows] for position in range(first_known)]
    if any(len({*cells} - {None}) < len(cells) and not all(type(c) is float for c in cells) for cells in leading):
        return False
    named = (p for p, cells in enumerate(leading) if not any(map(is_number, cells)))
    source = columns.index("component") if "component" in columns else next(named, None)
    for index, row in enumerate(raw.rows):
        name = as_text(index + 1) if source is None else row.cells[source]
        letters = (*row.letters, row.letters[source or 0]) if row.letters else ()
        raw.rows[index] = row._replace(cells=[*row.cells, name], letters=letters)
    raw.headers.append("subsystem")
    raw.header_places += [raw.place] * bool(raw.header_places)
    return True
