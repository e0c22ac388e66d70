"""Whatever the input, only InputError comes out."""

import csv
import json
import os
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tables.samples import records

import rrap_pyomo as rrap
from rrap_pyomo.inputs import published_claims, read_design
from rrap_pyomo.problem.expressions.formula import parse_formula
from rrap_pyomo.tables.cells.numbers import read_number
from rrap_pyomo.tables.schema import SETTINGS, TABLES

pytestmark = pytest.mark.filterwarnings("ignore::rrap_pyomo.InputWarning")

STORED = Path(__file__).parents[1] / "format1"
EXAMPLES = int(os.environ.get("RRAP_FUZZ_EXAMPLES", "120"))
fuzz = settings(
    max_examples=EXAMPLES,
    derandomize="RRAP_FUZZ_EXAMPLES" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

COLUMNS = sorted({name for table in (*TABLES.values(), SETTINGS) for name in table.by_name})
HEADERS = [*COLUMNS, "cost", "fixed_cost", "P1.cost", "P1.mtbf (days)", "P1.stock", "R1", "R2", "R (%)", "mtbf (y)"]
WORDS = ["pump", "P1", "cold", "warm", "best", "weibull", "erlang", "availability", "Total", "Note: x", "-", "#N/A"]
NUMBERS = ["1,234", "0,5", "95%", "$3", "2 kg", "1e999", "1e-999", "٣", "²", "9" * 400, "5 years", ".", 10**400]
cells = st.one_of(
    st.sampled_from([*HEADERS, *WORDS, *NUMBERS, None, True, 0, 1, 2, 0.5, 1e-320, 1e99]),
    st.floats(),
    st.integers(-2, 20_000),
    st.text(st.characters(), max_size=5),
)


def use(load):
    with suppress(rrap.InputError):
        problem = load()
        problem.to_tables()
        for action in (published_claims, read_design, rrap.Problem.scenarios):
            with suppress(rrap.InputError):
                action(problem)


def sentences(*words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=14).map("".join)


@fuzz
@given(sentences(*"+-*/^()nr. ", "exp(", "ln(", "log(", "1e308", "0", "2", "weight"))
def test_formulas(text):
    with suppress(rrap.InputError):
        formula = parse_formula(text)
        assert formula.evaluate(dict.fromkeys(formula.names, 2.0)).shape == ()


@fuzz
@given(sentences(*"(),;\"' 012", "series(", "parallel(", "atleast(", "pump", "valve", "1e9", ".5"))
def test_structures(text):
    use(lambda: rrap.from_tables(components=records(), settings={"structure": text}))


@fuzz
@given(sentences(*'()+-*/,=" 02', "<=", ">=", "units(", "used()", "kinds(cost", "component", '="A")', "1e308"))
def test_rules(text):
    use(lambda: rrap.from_tables(components=records(), rules=[text]))


@fuzz
@given(st.integers(0, 10**12), st.integers(0, 4), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers(whole, decimals, marks):
    text = f"{whole:,}" + ("." + "5" * decimals if decimals else "")
    assert str(read_number(text.translate(str.maketrans(",.", marks)), marks[1]).value) == text.replace(",", "")


@fuzz
@given(st.data())
def test_changed_json(tmp_path, data):
    tables = json.loads((STORED / data.draw(st.sampled_from(["plant.json", "links.json"]))).read_text())
    for _ in range(data.draw(st.integers(1, 3))):
        table = tables[data.draw(st.sampled_from(sorted(tables)))]
        row = table if isinstance(table, dict) else data.draw(st.sampled_from(table))
        key = data.draw(st.sampled_from(sorted(row)) | st.sampled_from(HEADERS))
        row[key] = data.draw(cells | st.lists(cells, max_size=1))
    (tmp_path / "a.json").write_text(json.dumps(tables))
    use(lambda: rrap.read(tmp_path / "a.json"))
    use(lambda: rrap.from_tables(**tables))


@fuzz
@given(st.data())
def test_changed_csv_files(tmp_path, data):
    files = {path.name: list(csv.reader(path.read_text().splitlines())) for path in sorted(STORED.glob("plant/*.csv"))}
    rows = files[data.draw(st.sampled_from(sorted(files)) | st.just("components.csv"))]
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(rows) - 1))
        if data.draw(st.booleans()) and rows[at]:
            rows[at][data.draw(st.integers(0, len(rows[at]) - 1))] = data.draw(cells)
        else:
            rows.insert(at + data.draw(st.integers(0, 1)), data.draw(st.lists(cells, max_size=6)))
    for name, lines in files.items():
        with (tmp_path / name).open("w", newline="", encoding="utf-8", errors="replace") as file:
            csv.writer(file, escapechar="\\").writerows(lines)
    use(lambda: rrap.read(tmp_path))


@fuzz
@given(st.binary(max_size=40) | sentences(*',;"\n\r[{}]:', "R,C,R,C", "stage", "0.9", "sep=", "Total").map(str.encode))
def test_any_bytes(tmp_path, content):
    (tmp_path / "a.txt").write_bytes(content)
    use(lambda: rrap.read(tmp_path / "a.txt"))


@settings(fuzz, max_examples=EXAMPLES // 3)
@given(st.data())
def test_damaged_workbooks(tmp_path, data):
    with zipfile.ZipFile(STORED / "plant.xlsx") as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        damaged = data.draw(st.sampled_from(old.namelist()))
        for name in old.namelist():
            part = old.read(name)
            if name == damaged:
                at = data.draw(st.sampled_from([i for i, byte in enumerate(part) if byte in b'>"'])) + 1
                new_bytes = data.draw(st.sampled_from([b"", b"9", b"-", b"x", b"1e999", b"nan", b"<c/>", b"<f/>"]))
                part = part[:at] + new_bytes + part[at + data.draw(st.integers(0, 3)) :]
            new.writestr(name, part)
    use(lambda: rrap.read(tmp_path / "a.xlsx"))
