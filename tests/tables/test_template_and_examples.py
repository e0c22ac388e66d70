"""The template, the bundled examples, and the pages that describe the format."""

import json
import re
from importlib import import_module
from pathlib import Path

import openpyxl
import pytest
from tables.samples import limits_of

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import main
from rrap_pyomo.inputs import data_of, published_claims
from rrap_pyomo.tables.schema import SETTINGS, TABLES

ROOT = Path(__file__).parents[2]


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code


def test_the_template_works_and_guides(tmp_path):
    assert run("template", "-o", tmp_path / "a.xlsx") == 0
    assert rrap.solve(rrap.read(tmp_path / "a.xlsx")).to_dict()["status"] == "optimal"
    workbook = openpyxl.load_workbook(tmp_path / "a.xlsx")
    shown = {name: {cell.value for cell in workbook[name][1] if cell.comment} for name in TABLES}
    assert {"mtbf", "installed", "quantity_per_assembly"} <= shown["components"]
    assert "lambda_du" not in shown["components"]
    assert all(
        set(TABLES[name].by_name) == shown[name]
        for name in TABLES.keys() - {"components", "parts", "subsystems", "design"}
    )
    checks = {rule.errorTitle: rule for sheet in workbook for rule in sheet.data_validations.dataValidation}
    assert (checks["reliability"].formula1, checks["reliability"].formula2) == ("0", "1")
    assert checks["switch_model"].formula1 == '"each,once"'
    assert run("template", tmp_path / "a.xlsx") == 2


def test_the_template_copies_an_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run("template", "--from", "fyffe") == 0
    assert data_of(rrap.read("fyffe.xlsx")).tables == data_of(rrap.example("fyffe")).tables


@pytest.mark.filterwarnings("error")
def test_every_example_is_listed_with_its_source(capsys):
    assert run("examples", "--json") == 0
    listed = json.loads(capsys.readouterr().out)["examples"]
    assert [entry["name"] for entry in listed] == sorted(path.stem for path in (ROOT / "data").glob("*.xlsx"))
    assert all(entry["description"] != entry["name"] and entry["reference"] != "not given" for entry in listed)


def test_fyffe_has_its_33_variants():
    limits = [limits_of(problem) for problem in rrap.example("fyffe").scenarios().values()]
    assert limits == [{"cost": 130, "weight": weight} for weight in range(191, 158, -1)]


@pytest.mark.parametrize("name", ["narasimhalu", "shu", "kumar-levels", "kumar-blocks", "kumar-goal"])
def test_printed_designs_have_the_printed_reliability(name):
    claims = published_claims(rrap.example(name))
    assert claims
    for claim in claims:
        assert claim.design.reliability == pytest.approx(claim.reliability, abs=10**-claim.digits)


def test_the_docs_list_every_column():
    sections = re.split(r"^##+ ", (ROOT / "docs/file-format.md").read_text("utf-8"), flags=re.M)
    by_title = {section.split("\n")[0]: section for section in sections}
    for table in (*TABLES.values(), SETTINGS):
        assert [name for name in table.by_name if f"`{name}`" not in by_title[table.name]] == []


def test_the_docs_state_every_limit():
    page = (ROOT / "docs/limits.md").read_text("utf-8")
    missing = []
    for folder in ("tables", "problem", "presolve", "relaxation", "heuristics", "reliability"):
        for path in (ROOT / "rrap_pyomo" / folder).rglob("*.py"):
            for name in re.findall(r"^(MAX_\w+) =", path.read_text("utf-8"), flags=re.M):
                value = getattr(import_module(".".join(path.relative_to(ROOT).with_suffix("").parts)), name)
                shown = f"{value // 10**6} MB" if name.endswith("BYTES") else f"{value:,}".replace("e+", "e")
                if f"| {shown if value != 1e15 else '1e15'} |" not in page:
                    missing.append((name, shown))
    assert missing == []
