import re
import zipfile
from xml.etree import ElementTree

import pytest

import rrap_pyomo as rrap


@pytest.mark.filterwarnings("ignore:Glyph")
def test_characters_that_xml_forbids_leave_every_chart_and_sheet_well_formed(tmp_path):
    odd = "\ufffe\uffff\x01\x1b"
    rows = [{"subsystem": f"{s}{odd}z", "component": f"p{odd}q", "reliability": 0.9, f"c{odd}d": 2} for s in "ab"]
    problem = rrap.from_tables(components=rows, limits={f"c{odd}d": 10}, settings={"name": f"n{odd}m"})
    result = rrap.solve(problem)
    for name in ("report.xlsx", "report.html"):
        rrap.save_report(tmp_path / name, result, rrap.frontier(result), rrap.margins(result))
    with zipfile.ZipFile(tmp_path / "report.xlsx") as archive:
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    pictures = re.findall(r"<svg.*?</svg>", (tmp_path / "report.html").read_text(encoding="utf-8"), re.DOTALL)
    assert len(pictures) >= 2 and all(ElementTree.fromstring(part) is not None for part in [*parts, *pictures])
