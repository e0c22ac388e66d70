"""Reading problems, beside openpyxl's own time for the same cells, and how soon oversized input is refused.

python tests/speed/reading.py [ROWS]
"""

import random
import re
import sys
import tempfile
import zipfile
from pathlib import Path

import openpyxl
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from timing import print_header, print_row, timed

import rrap_pyomo as rrap

LAST_ROW = 1_048_576
SHEET = "xl/worksheets/sheet1.xml"


def catalogue(rows):
    rng = random.Random(0)
    components = [
        {
            "subsystem": f"stage {row // 4}",
            "component": f"part {row % 4}",
            "reliability": round(rng.uniform(0.8, 0.99), 4),
            "cost": round(rng.uniform(1, 10), 2),
            "weight": rng.randint(1, 9),
        }
        for row in range(rows)
    ]
    return rrap.from_tables(components=components, limits={"cost": 4 * rows, "weight": 4 * rows})


def with_rows_added(source, target, rows):
    """A copy of the workbook with more XML at the end of its first sheet."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, data.replace(b"</sheetData>", rows + b"</sheetData>") if name == SHEET else data)
    return target


def with_shared_strings(source, target):
    """A copy that keeps its text in one table, as Excel does. openpyxl reads that faster than text in the cells."""
    numbers = {}

    def shared(cell):
        return b't="s"><v>%d</v>' % numbers.setdefault(cell[1], len(numbers))

    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as new:
        parts = {name: re.sub(rb't="inlineStr"><is>(.*?)</is>', shared, old.read(name)) for name in old.namelist()}
        if numbers:
            items = b"".join(b"<si>%s</si>" % text for text in numbers)
            parts["xl/sharedStrings.xml"] = b'<sst xmlns="%s">%s</sst>' % (SHEET_MAIN_NS.encode(), items)
            entry = f'<Override PartName="/xl/sharedStrings.xml" ContentType="{SHARED_STRINGS}"/></Types>'
            parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(b"</Types>", entry.encode())
        for name, data in parts.items():
            new.writestr(name, data)
    return target


def openpyxl_values(path):
    """The quickest way that openpyxl has to the cells."""
    workbook = openpyxl.load_workbook(path, read_only=True, data_only=True)
    for sheet in workbook:
        sheet.reset_dimensions()
        for _ in sheet.iter_rows(values_only=True):
            pass
    workbook.close()


def refusal(path):
    try:
        rrap.read(path)
    except rrap.InputError as error:
        return error.faults[0].cause
    raise AssertionError(f"{path} was read")


def compare(title, path, workbook):
    ours, theirs = timed(lambda: rrap.read(path))[0], timed(lambda: openpyxl_values(workbook))[0]
    print_row(title, ours, theirs, ours / theirs)


def main(folder, rows):
    print_header("Input", "rrap.read (s)", "openpyxl, read-only, same cells (s)", "Ratio")
    for size in (rows // 10, rows):
        problem = catalogue(size)
        problem.save(folder / "inline.xlsx")
        workbook = with_shared_strings(folder / "inline.xlsx", folder / f"{size}.xlsx")
        compare(f"Workbook, {size:,} rows", workbook, workbook)
    for title, path in (("CSV folder", folder / "csv"), ("JSON", folder / "problem.json")):
        problem.save(path)
        compare(f"{title}, {rows:,} rows", path, workbook)
    small = folder / "small.xlsx"
    catalogue(48).save(small)
    empty = b"".join(
        b'<row r="%d"><c r="A%d" s="1"/><c r="B%d" s="1"/></row>' % (n, n, n) for n in range(50, LAST_ROW + 1)
    )
    formatted = with_rows_added(small, folder / "formatted.xlsx", empty)
    compare(f"Workbook, 48 rows, formatted to row {LAST_ROW:,}", formatted, formatted)

    print_header("Input past a limit", "Refused after (s)", "Because")
    filled = b"".join(b'<row r="%d"><c r="A%d"><v>1</v></c></row>' % (n, n) for n in range(50, LAST_ROW + 1))
    with_rows_added(small, folder / "long.xlsx", filled)
    (folder / "long.csv").write_text("subsystem,reliability,cost\n" + "a,0.9,1\n" * 250_000)
    (folder / "long.json").write_text('{"components": [' + '{"subsystem": "a", "reliability": 0.9},' * 250_000 + "{}]}")
    (folder / "deep.json").write_text("[" * 100_000)
    (folder / "large.csv").write_text("x" * 60_000_000)
    for name in ("long.xlsx", "long.csv", "long.json", "deep.json", "large.csv"):
        print_row(name, *timed(lambda name=name: refusal(folder / name), repeats=1))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), int(sys.argv[1]) if len(sys.argv) > 1 else 40_000)
