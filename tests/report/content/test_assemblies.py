"""Reports of a tree: what one copy holds, and the totals to buy."""

import pytest
from report.content.test_signing import tables_of
from report.html.test_page import Page

import rrap_pyomo as rrap
from rrap_pyomo.report.content.design_words import differences
from rrap_pyomo.report.content.summary import decision
from rrap_pyomo.report.diagram.block_diagram import design_diagram
from rrap_pyomo.report.diagram.drawing import Label, placed

PARTS = {"ups": (0.9, 10), "cell": (0.8, 1), "chiller": (0.95, 5)}


def hall(**tables):
    components = [{"subsystem": s, "component": s.upper(), "reliability": r, "cost": c} for s, (r, c) in PARTS.items()]
    parents = {"ups": "train", "string": "train", "cell": "string"}
    subsystems = [{"subsystem": "train"}, *({"subsystem": s, "parent": p} for s, p in parents.items())]
    return rrap.from_tables(components=components, subsystems=subsystems, limits={"cost": 60}, **tables)


def rows(**units):
    return [{"subsystem": name, "units": n} for name, n in units.items()]


TWO_TRAINS = rows(train=2, ups=1, string=3, cell=2, chiller=1)


def test_the_tree_is_for_one_copy_and_the_bill_for_all():
    result = rrap.evaluate(hall(), TWO_TRAINS)
    tables = tables_of(result)
    tree = {
        row[0]: (depth, *row[1:])
        for row, depth in zip(tables["Assemblies"].rows, tables["Assemblies"].depths, strict=True)
    }
    assert tree["cell"] == (2, "2 × CELL", "1 of 2", 12, pytest.approx(0.2**2))
    assert tree["string"] == (1, "3 copies", "1 of 3", 6, pytest.approx(0.2**6))
    bill = tables["Bill of materials"]
    assert {row[0]: (row[2], row[-1]) for row in bill.rows} == {"ups": (2, 20), "cell": (12, 12), "chiller": (1, 5)}
    assert bill.total[-1] == 37 and "2 copies of train" in decision(result._report)
    assert "\n    cell " in str(result)


def test_another_copy_buys_its_members_again():
    result = rrap.evaluate(hall(design=rows(train=1, ups=1, string=3, cell=1, chiller=1)), TWO_TRAINS)
    bill = tables_of(result)["Bill of materials"]
    assert {row[0]: (row[2], row[-1]) for row in bill.rows} == {"ups": (1, 10), "cell": (9, 9)}
    assert differences(result._report.before, result.design) == "train: 1 copy → 2 copies; cell: add 1 × CELL"


def test_the_diagram_frames_one_copy_and_closes_levels_that_do_not_fit(tmp_path):
    result = rrap.evaluate(hall(), TWO_TRAINS)

    def labels(most):
        drawings, _ = design_diagram(result._report, most)
        return [mark.text for each in drawings for mark, *_ in placed(each.marks) if isinstance(mark, Label)]

    assert labels(5).count("CELL") == 2 and any(text.startswith("string: 3 copies") for text in labels(5))
    assert "CELL" not in labels(4) and "3 copies of 1 member" in labels(4)
    assert {"Assemblies", "cell"} <= set(Page(result._repr_html_()).texts) and "CELL" in hall()._repr_html_()
    result.to_excel(tmp_path / "hall.xlsx")
    assert rrap.evaluate(tmp_path / "hall.xlsx").design == result.design
