"""The main job from the command line."""

import json
import os
import re
import signal
import subprocess
import sys

import pytest

import rrap_pyomo as rrap
from rrap_pyomo.report.content.digits import reliability_text


def test_solve_prints_a_table_and_says_that_it_is_proven(run):
    status, out, err = run("solve", "fyffe")
    assert (status, err) == (0, "")
    assert re.search(r"Cost +130 +130 +0\n", out)
    assert re.search(r"Reliability +0\.986811\b", out)
    assert "optimal (proven)" in out


def test_a_heuristic_that_finds_the_optimum_does_not_say_optimal(run):
    _, out, _ = run("solve", "narasimhalu", "--method", "rapid", "--trace")
    assert "0.984952" in out
    assert "optimal" not in out


def test_json_has_the_documented_keys(run):
    status, out, _ = run("solve", "fyffe", "--limit", "cost=none", "--minimize", "cost", "--target", "0.98", "--json")
    result = json.loads(out)
    assert set(result) == {
        *("name", "method", "seconds", "objective", "measure", "status", "reliability", "unreliability"),
        *("bound", "unreliability_bound", "gap", "usage", "design", "message"),
    }
    assert (status, result["objective"], result["bound"], result["gap"]) == (0, "cost", result["usage"]["cost"], 0)


@pytest.mark.parametrize("name", ["best.xlsx", "best.json", "best.csv"])
def test_a_saved_result_is_a_design_to_evaluate(run, name):
    assert run("solve", "fyffe", "-o", name)[0] == 0
    status, out, _ = run("evaluate", "fyffe", "--design", name, "--json")
    assert (status, json.loads(out)["reliability"]) == (0, pytest.approx(0.986811, abs=5e-7))
    status, out, _ = run("evaluate", "fyffe", name, "--scenario", "weight 190")
    assert status == 1
    assert "weight is 191, over its limit of 190 by 1" in out


def test_no_design_is_status_one(run):
    status, out, _ = run("solve", "fyffe", "--limit", "cost=30")
    assert status == 1
    assert "cost needs at least 34" in out


def test_bad_input_is_status_two_with_every_fault(run, tmp_path):
    (tmp_path / "parts.csv").write_text("subsystem,reliability,cost\npump,95,4\nvalve,0.9,-2\n")
    status, out, err = run("solve", "parts.csv", "--limit", "cost=20", "--json")
    assert (status, out) == (2, "")
    assert all(words in err for words in ("parts.csv", "B2", "0.95", "C3"))


@pytest.mark.parametrize(
    "arguments",
    [
        "solve nothing.xlsx",
        "solve fyffe --limit cost",
        "solve fyffe --limit cots=3",
        "solve fyffe --limit cost=lots",
        "solve fyffe --method simplex",
        "solve fyffe --param seed=1",
        "solve fyffe --scenario light",
        "solve fyffe --time-limit nan",
        "solve fyffe -o best.pdf",
        "solve fyffe -o no/folder.xlsx",
        "solve fyffe --start nothing.csv",
        "solve fyffe --colour",
        "generate --subsystems 0",
    ],
)
def test_bad_usage_is_status_two(run, arguments):
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "")
    assert err


def test_an_output_never_replaces_the_input(run, tmp_path):
    run("generate", "--subsystems", "3", "-o", "plant.xlsx")
    before = (tmp_path / "plant.xlsx").read_bytes()
    assert run("solve", "plant.xlsx", "-o", "plant.xlsx")[0] == 2
    assert (tmp_path / "plant.xlsx").read_bytes() == before


def test_generate_is_seeded(run, tmp_path):
    first, again, other = (run("generate", "--seed", seed)[1] for seed in "112")
    assert first == again != other
    (tmp_path / "made.json").write_text(first)
    assert rrap.solve(rrap.read("made.json")).design == rrap.solve(rrap.generate(seed=1)).design


def test_version(run):
    assert run("--version")[:2] == (0, f"rrap-pyomo {rrap.__version__}\n")


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"pyomo", "highspy", "openpyxl", "pandas", "matplotlib"}),
        (["solve", "fyffe"], {"pandas", "matplotlib"}),
    ],
)
def test_heavy_libraries_are_imported_only_when_needed(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "rrap_pyomo", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & unwanted


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
def test_a_long_solve_shows_progress_and_ctrl_c_returns_its_design(tmp_path):
    rrap.generate(150, resources=10, decimals=3).save(tmp_path / "hard.json")
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "rrap_pyomo", "solve", tmp_path / "hard.json", "--json", "--time-limit", "100"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"best 0\.\d+ .*gap \d.*Ctrl-C keeps the best design", shown):
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.stdout.read())
    os.close(screen)
    assert (process.returncode, result["status"]) == (0, "feasible")
    assert "Interrupted" in result["message"]


@pytest.mark.parametrize(
    ("q", "text"), [(0.25, "0.75"), (1.02e-10, "0.999999999898"), (8.33e-23, "1 - 8.33e-23"), (0, "1"), (1, "0")]
)
def test_a_reliability_is_shown_with_enough_digits(q, text):
    assert reliability_text(1 - q, q) == text


def test_the_log_of_a_solver_leaves_the_json_alone(run):
    status, out, err = run("solve", "singh", "--log", "--solver-option", "presolve=off", "--json")
    assert (status, json.loads(out)["status"]) == (0, "optimal") and "HiGHS" in err
    assert "HiGHS" in run("solve", "singh", "--log")[1]
    status, _, err = run("solve", "singh", "--solver", "nonesuch")
    assert status == 2 and "nonesuch" in err


def test_over_time_is_a_study_of_the_result(run):
    data = json.loads(run("solve", "pumping-station", "--over-time", "--json")[1])
    at_the_mission = next(point for point in data["over_time"]["points"] if point["time"] == 8760)
    assert at_the_mission["reliability"] == pytest.approx(data["reliability"])
    assert data["figures"]["b10"] < data["figures"]["mttf"]
    assert run("solve", "data-centre", "--over-time")[:2] == (2, "")
