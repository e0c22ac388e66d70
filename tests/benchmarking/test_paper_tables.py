"""The tables for a paper, against figures worked out by hand."""

import math
import re
import statistics

import pytest
from benchmarking.samples import OPTIMUM, plant
from matplotlib.figure import Figure

import rrap_pyomo as rrap
from rrap_pyomo.benchmarking.latex import latex
from rrap_pyomo.report.content.tabular import Column, Table

FAIR = [[2, 2], [1, 3], [1, 3], [1, 2], [1, 3]]
FAIR_RELIABILITIES = [0.99 * 0.96, 0.9 * 0.992, 0.9 * 0.992, 0.9 * 0.96, 0.9 * 0.992]


def in_turn(*points):
    return lambda box, rng: box.evaluate(points[rng.bit_generator.seed_seq.entropy % len(points)]) and None


@pytest.fixture(scope="module")
def result():
    methods = {"fair": in_turn(*FAIR), "best": in_turn([2, 3]), "poor": in_turn([1, 1], [4, 4])}
    methods["twin"] = in_turn(*FAIR[::-1])
    return rrap.bench({"one": plant(), "two": plant().replace(limits={"cost": 7.5})}, methods, 5, workers=0)


def test_the_figures_of_an_instance(result):
    lines = result.by_instance.query("instance == 'one'").set_index("method")
    wanted = [figure(FAIR_RELIABILITIES) for figure in (max, statistics.median, statistics.mean, min, statistics.stdev)]
    assert list(lines.loc["fair", ["best", "median", "mean", "worst", "spread"]]) == pytest.approx(wanted)
    assert list(lines["mpi"][1:]) == pytest.approx([(0.9504 - OPTIMUM) / (1 - OPTIMUM), (0.9504 - 0.72) / 0.28, 0])
    assert list(lines["sign"][1:]) == ["+", "-", "="]
    # U is 0 against a mean of 12.5, and the ties are of five and of three.
    deviation = math.sqrt(25 / 12 * (11 - (5**3 - 5 + 3**3 - 3) / 90))
    assert lines["p_value"]["best"] == pytest.approx(math.erfc((12.5 - 0.5) / deviation / math.sqrt(2)))


def test_the_totals_are_against_the_first_method_or_a_chosen_one(result):
    assert result.totals.to_numpy().tolist() == [
        ["best", "fair", 2, 0, 0],
        ["poor", "fair", 0, 0, 2],
        ["twin", "fair", 0, 2, 0],
    ]
    assert list(result.against("best").totals["worse"]) == [2, 2, 2]
    with pytest.raises(rrap.InputError, match='Did you mean "best"'):
        result.against("bets")


def test_each_methods_best_design_with_its_slacks(result):
    designs = result.designs.query("instance == 'two'")
    assert list(designs["n"]) == [[2, 2], [2, 3], [1, 1], [2, 2]]
    assert list(designs["slack cost"]) == [1.5, 0.5, 4.5, 1.5]


def test_latex_has_the_digits_the_best_in_bold_and_labels(result, tmp_path):
    result.save(tmp_path / "My results.tex", digits=3)
    written = (tmp_path / "My results.tex").read_text()
    assert re.findall(r"\\label\{tab:my-results-(\w+)\}", written) == [
        "methods",
        "instances",
        "totals",
        "designs",
        "pairs",
    ]
    assert "\nfair & 0.950 & 0.893 & 0.899 & 0.864 & $3.15{\\times}10^{-2}$ &" in written
    assert "\nbest" + r" & \textbf{0.982}" * 4 + r" & \textbf{0} &" in written
    assert "\npoor" + " & 0.720" * 4 + " & 0 &" in written  # its spread leaves two failed runs out
    assert r"& $n$ & (2, 3) \\" in written and r"poor & 0 & 0 & 2 \\" in written


def test_ranges_get_ten_digits_and_a_bound_that_is_that_fine(tmp_path):
    """The best known reliability of the series problem is 0.9316823879."""
    near = [3, 2, 2, 3, 3, 0.7793988, 0.871837, 0.9028853, 0.7114025, 0.7877994]
    result = rrap.bench("rrap-series", {"near": in_turn(near)}, 1, workers=0)
    result.save(tmp_path / "table.md")
    written = (tmp_path / "table.md").read_text()
    assert re.search(r"\| Upper bound \| 0\.93168238(79|80) \|", written) and "| Optimum |" not in written
    assert "| r | (0.7793988000, 0.8718370000, 0.9028853000, 0.7114025000, 0.7877994000) |" in written
    assert result.designs["slack volume"][0] == 110 - (9 + 2 * 4 + 3 * 4 + 4 * 9 + 2 * 9)
    assert 0 < result.runs["gap_to_optimum"][0] < 1e-6


def test_when_minimising_the_least_is_best_and_there_is_no_mpi(tmp_path):
    problem = plant(limits=[]).replace(minimize="cost", target=0.89)
    result = rrap.bench(problem, {"dear": in_turn([2, 3]), "cheap": in_turn([1, 3])}, 1, workers=0)
    result.save(tmp_path / "table.md")
    assert "| cheap | **5** |" in (tmp_path / "table.md").read_text()
    assert result.by_instance["mpi"].isna().all()


def test_a_long_table_goes_on_in_further_floats_and_loses_no_row():
    rows = [[f"instance {k // 7}", f"method {k}", k] for k in range(100)]
    written = latex(Table("Instances", [Column("Instance"), Column("Method"), Column("Runs", "count")], rows))
    assert [int(k) for k in re.findall(r"method (\d+)", written)] == list(range(100))
    assert (written.count(r"\label"), written.count("(continued)"), written.count(r"\multicolumn")) == (1, 2, 15)


def test_each_instance_has_a_convergence_plot_of_its_own(tmp_path):
    problems = {"a/b": plant(), "A b": plant().replace(limits={"cost": 6})}
    result = rrap.bench(problems, in_turn([2, 2]), 1, workers=0)
    ends = [result.plot(ax=Figure().subplots(), instance=name).lines[0].get_ydata()[-1] for name in problems]
    assert ends == pytest.approx([1 - math.log(OPTIMUM) / math.log(0.9504), 0])
    files = result.save_convergence(tmp_path / "plot.svg")
    assert [file.name for file in files] == ["plot-a-b.svg", "plot-A-b-2.svg"]
    assert "A b. Convergence" in files[1].read_text()
