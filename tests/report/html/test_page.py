import itertools
from html.parser import HTMLParser

import pytest
from matplotlib.figure import Figure
from report.awkward import NAMES, awkward

import rrap_pyomo as rrap
from rrap_pyomo.inputs import data_of
from rrap_pyomo.report.content.digits import cell_text
from rrap_pyomo.report.content.tabular import shortened, text_width
from rrap_pyomo.report.diagram.block_diagram import design_diagram, problem_diagram
from rrap_pyomo.report.diagram.drawing import Rectangle, placed


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.scripts = 0
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.scripts += tag == "script"
        self.links += [value for name, value in attributes if name in ("src", "href", "xlink:href")]

    def handle_data(self, text):
        self.texts.append(text)


@pytest.mark.parametrize("structure", ["series", "gates", "graph"])
def test_a_page_stands_alone_and_keeps_names_as_text(structure, tmp_path):
    rrap.solve(awkward(structure)).to_html(tmp_path / "page.html")
    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert "u" not in page.tags and page.scripts == 1  # its own
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert set(page.texts) >= {*NAMES, "=2+2 <script>", "Block diagram", "Resource use", "Importance", "Frontier"}
    assert page.texts.count("$c_1$ <u>") >= 5  # one of them is the frontier's axis


def test_the_page_of_a_model_has_no_frontier_that_ignores_its_constraints(tmp_path):
    result = rrap.solve(rrap.build_model(rrap.example("singh")))
    result.to_html(tmp_path / "a.html")
    rrap.save_report(tmp_path / "b.html", result)
    assert not any("Frontier" in (tmp_path / name).read_text(encoding="utf-8") for name in ("a.html", "b.html"))


def test_jupyter_shows_problems_results_and_studies():
    problem = awkward("graph")
    result = rrap.solve(problem)
    for shown in (problem, result, rrap.margins(result), rrap.compare(problem, {"$c_1$ <u>": [1, 30, 45]})):
        page = Page(shown._repr_html_())
        assert {"svg", "table"} <= page.tags and not page.tags & {"script", "u", "html"}
    assert "not proven" in rrap.solve(awkward(), method="greedy")._repr_html_()


@pytest.mark.parametrize("reliability", [0, 1])
@pytest.mark.parametrize("limit", [0, 5])
def test_certain_failure_certain_success_and_no_design_can_all_be_reported(reliability, limit, tmp_path):
    components = [{"subsystem": "a", "reliability": reliability, "cost": 2}]
    problem = rrap.from_tables(components=components, limits=[{"resource": "cost", "limit": limit}])
    result = rrap.solve(problem)
    studies = [rrap.frontier(problem), rrap.top(problem), rrap.compare(problem, {"cost": [0, 1]})]
    if result.design:
        studies += [rrap.importance(result), rrap.limit_worth(result), rrap.margins(result)]
    for name in ("report.html", "report.xlsx"):
        rrap.save_report(tmp_path / name, result, *studies)
    for study in studies:
        assert study.complete and study.plot(Figure().subplots()).get_title() in str(study)
    assert ("Proven optimal" if limit else "Proven infeasible") in (tmp_path / "report.html").read_text(
        encoding="utf-8"
    )


def test_a_series_diagram_has_a_box_per_unit_and_wraps_to_the_page():
    result = rrap.solve(rrap.generate(60))
    drawings, _ = design_diagram(result._report)
    units = [
        mark for each in drawings for mark, *_ in placed(each.marks) if isinstance(mark, Rectangle) and mark.width > 40
    ]
    assert len(units) == result.design.to_frame()["units"].sum()
    assert max(each.width for each in drawings) <= 1000


def test_no_two_boxes_of_a_mesh_overlap():
    ends = [((x, y), (x + dx, y + dy)) for x in range(4) for y in range(3) for dx, dy in ((1, 0), (0, 1), (0, 1))]
    ends = [pair for pair in ends if pair[1][0] < 4 and pair[1][1] < 3]
    problem = rrap.from_tables(
        components=[{"subsystem": k, "reliability": 0.9} for k in range(len(ends))],
        subsystems=[{"subsystem": k, "from": str(a), "to": str(b)} for k, (a, b) in enumerate(ends)],
        settings={"source": "(0, 0)", "sink": "(3, 2)", "max_units": 1},
    )
    (drawing,), _ = problem_diagram(data_of(problem).system)
    boxes = [(x, y, mark.width, mark.height) for mark, x, y in placed(drawing.marks) if isinstance(mark, Rectangle)]
    assert len(boxes) == len(ends) + 12
    for a, b in itertools.combinations(boxes, 2):
        assert abs(a[0] - b[0]) > (a[2] + b[2]) / 2 or abs(a[1] - b[1]) > (a[3] + b[3]) / 2


@pytest.mark.filterwarnings("ignore:Glyph")
def test_plots_return_their_axes_with_a_log_scale_and_plain_labels():
    result = rrap.solve(awkward())
    first, second = Figure().subplots(2)
    assert result.plot(first) is first and first.get_xscale() == "log"
    assert rrap.frontier(result).plot(second) is second and second.get_yscale() == "log"
    assert second.get_xlabel() == r"\$c_1\$ <u>"
    assert any(label.get_text().startswith(r"\$a_b\$") for label in first.get_yticklabels())


def test_numbers_and_names_keep_what_matters():
    assert cell_text(1 - 1.234e-9, "reliability") == "0.99999999877"
    assert cell_text(3e-21, "unreliability") == "3.000e-21"
    for name in NAMES[3:]:
        short = shortened(name, 20)
        assert text_width(short) <= 20 and (short[0], short[-1]) == (name[0], name[-1])
