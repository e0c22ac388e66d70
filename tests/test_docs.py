"""Runs the examples of the README and the docs, and checks their links."""

import re
import shlex
from pathlib import Path

import pytest

import rrap_pyomo as rrap
from rrap_pyomo.cli.app import main
from rrap_pyomo.tables.writing.saving import new_workbook

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


EXAMPLE = re.compile(r"^```(python|sh)\n((?:(?!```).*\n)*)```\n(?:\n```text\n((?:(?!```).*\n)*)```)?", re.MULTILINE)
TYPED_SHEET = re.compile(r"^<!-- (\S+\.xlsx), sheet (\w+) -->\n\n((?:\|.*\n)+)", re.MULTILINE)


def examples(page):
    """Each example's language and code, and the output that the page shows right under it."""
    return EXAMPLE.findall(page.read_text(encoding="utf-8"))


def type_workbooks(page):
    """Type each table that stands under a comment such as <!-- plant.xlsx, sheet limits --> into that sheet."""
    workbooks = {}
    for file, title, table in TYPED_SHEET.findall(page.read_text(encoding="utf-8")):
        sheet = workbooks.setdefault(file, new_workbook()).create_sheet(title)
        header, _, *lines = table.splitlines()
        for line in (header, *lines):
            cells = [cell.strip() for cell in line.split("|")[1:-1]]
            sheet.append([float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None for cell in cells])
    for file, workbook in workbooks.items():
        workbook.save(file)


def run_commands(code, may_stop):
    for line in code.replace("\\\n", " ").splitlines():
        if line.startswith("rrap "):
            with pytest.raises(SystemExit) as stop:
                main(shlex.split(line, comments=True)[1:])
            assert stop.value.code in ((0, 1, 2) if may_stop else (0, 1)), line


def as_pattern(shown):
    """Any white space matches any other, "..." matches anything, and so does the time that a solve took."""
    pieces = re.split(r"\.\.\.|(?<= in )[\d.]+(?= s\b)", " ".join(shown.split()))
    return ".*?".join(re.escape(piece.strip()) for piece in pieces)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    type_workbooks(page)
    names = {"__name__": "__main__"}
    for language, code, shown in examples(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            run_commands(code, may_stop="error" in shown.lower())
        out, err = capsys.readouterr()
        assert shown or language == "sh" or not re.search(r"\d", out), (
            f"The page does not show what this prints:\n{code}"
        )
        if language == "python" or re.search("^rrap ", code, re.MULTILINE):
            assert re.search(as_pattern(shown), " ".join(f"{err} {out}".split())), f"It printed:\n{err}{out}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert [name for name in rrap.__all__ if not re.search(rf"`(rrap\.)?{name}\b", text)] == []
    assert all(getattr(rrap, name) for name in rrap.__all__)
