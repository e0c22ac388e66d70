"""A small problem, and ways to write it as files."""

import zipfile
from dataclasses import replace

import openpyxl
import pytest

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of

HEADER = ["subsystem", "component", "reliability", "cost", "weight"]
ROWS = [
    ["pump", "A", 0.9, 1200, 3.5],
    ["pump", "Bé", 0.95, 2400.5, 4],
    ["valve", "A", 0.875, 300, 1],
]
LIMITS = {"cost": 9000, "weight": 20}
EXPECTED = [
    ("pump", "A", 0.1, (1200, 3.5)),
    ("pump", "Bé", 0.05, (2400.5, 4)),
    ("valve", "A", 0.125, (300, 1)),
]


CLEAN = {
    "components": [HEADER, *ROWS],
    "limits": [["resource", "limit"], ["cost", 9000], ["weight", 20]],
    "subsystems": [["subsystem", "required", "max_units"], ["pump", 2, None], ["valve", None, 3]],
    "settings": [["setting", "value"], ["max_units", 4]],
}


def with_column(table, header, *cells):
    rows = CLEAN[table]
    return {table: [[*row, cell] for row, cell in zip(rows, [header, *cells, *[None] * 3], strict=False)]}


def parts_of(problem):
    return [(s.name, p.name, p.unreliability, p.amounts) for s in data_of(problem).built.subsystems for p in s.parts]


def meaning_of(problem):
    """All that a solver sees of a problem in series, without the notes. It raises the problem's stops."""
    system = data_of(problem).system
    subsystems = [
        (s.name, s.kind, s.min_units, s.max_units, s.can_mix, [replace(p, columns={}) for p in s.parts])
        for s in system.subsystems
    ]
    return subsystems, system.resources, system.mission_time, system.measure


def limits_of(problem):
    return {resource.name: resource.limit for resource in data_of(problem).built.resources}


def records():
    return [dict(zip(HEADER, row, strict=True)) for row in ROWS]


def write_workbook(path, sheets, edit=None):
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for title, rows in sheets.items():
        sheet = workbook.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(workbook.worksheets[0])
    workbook.save(path)
    return path


def rewrite_part(path, change, part="xl/worksheets/sheet1.xml"):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    changed = change(parts[part])
    assert changed != parts[part]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in {**parts, part: changed}.items():
            archive.writestr(name, data)


def stops_of(problem):
    return "\n\n".join(map(str, problem.reading.stops))


def read_and_said(source, **settings):
    """The problem, and its stops and its notice as one text."""
    problem = rrap.read(source, **settings)
    return problem, f"{stops_of(problem)}\n{problem.reading.notice}".strip()


def refusal(action, *arguments, **keywords):
    """The message with which the action is refused, or with which the problem that it gives stops."""
    with pytest.raises(rrap.InputError) as caught:
        made = action(*arguments, **keywords)
        if isinstance(made, rrap.Problem):
            _ = data_of(made).system
    return str(caught.value)
