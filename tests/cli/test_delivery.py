"""Files are written and failures are explained, whatever the command is connected to."""

import errno
import io
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

import rrap_pyomo as rrap

RRAP = [sys.executable, "-m", "rrap_pyomo"]


@pytest.mark.parametrize(
    ("line", "extensions"),
    [
        ("solve singh", "xlsx html json csv"),
        ("evaluate pumping-station design.json", "json csv"),
        ("check singh --claim 0.5", "json csv"),
        ("frontier singh", "json csv"),
        ("compare singh --sweep cost=100,120", "json csv"),
        ("compare kumar-levels --copies --target 0.9", "json csv"),
        ("export singh", "lp mps"),
        ("generate", "json xlsx"),
        ("template", "json xlsx"),
    ],
)
def test_every_output_is_written(run, tmp_path, line, extensions):
    if "design.json" in line:
        run("solve", "pumping-station", "-o", "design.json")
    names = [f"out.{each}" for each in extensions.split()]
    status, _, err = run(*line.split(), *(word for name in names for word in ("-o", name)))
    assert status in (0, 1), err
    assert all((tmp_path / name).stat().st_size for name in names)


def test_a_bad_output_is_refused_before_any_is_written(run, tmp_path):
    assert run("solve", "singh", "-o", "a.json", "-o", "b.doc", "-o", "c.csv")[:2] == (2, "")
    assert not list(tmp_path.iterdir())


def test_an_output_over_the_start_is_refused_before_the_solve(run):
    run("solve", "singh", "-o", "start.csv")
    status, out, err = run("solve", "singh", "--start", "start.csv", "-o", "start.csv")
    assert (status, out) == (2, "") and "overwrite an input" in err


def test_an_output_that_fails_costs_no_other(run, tmp_path, monkeypatch):
    def refuse(*_):
        raise rrap.InputError("The disk is full.")

    monkeypatch.setattr("rrap_pyomo.report.files.write_csv", refuse)
    status, out, err = run("solve", "singh", "-o", "a.csv", "-o", "b.json")
    assert status == 2 and "optimal" in out and "disk is full" in err and (tmp_path / "b.json").exists()


@pytest.mark.skipif(os.name == "nt", reason="closes descriptors")
@pytest.mark.parametrize("how", ["closed", "unread"])
def test_the_file_is_written_when_nobody_reads_standard_output(tmp_path, how):
    reading, writing = os.pipe()
    os.close(reading)
    close = (lambda: (os.close(1), os.close(2))) if how == "closed" else None
    command = [*RRAP, "solve", "singh", "--json", "-o", tmp_path / "best.json"]
    finished = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, preexec_fn=close)
    os.close(writing)
    assert (finished.returncode, finished.stderr) == (0, b"")
    assert json.loads((tmp_path / "best.json").read_text())["status"] == "optimal"


@pytest.mark.parametrize(("chosen", "expected"), [("", "Насос".encode()), ("cp1251", "Насос".encode("cp1251"))])
def test_redirected_output_is_utf8_unless_an_encoding_is_chosen(tmp_path, chosen, expected):
    rows = [{"subsystem": "Насос", "reliability": 0.9, "max_units": 2}]
    (tmp_path / "plant.json").write_text(json.dumps(rows))
    ascii_locale = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": chosen}
    out = subprocess.check_output([*RRAP, "solve", tmp_path / "plant.json"], env=os.environ | ascii_locale)
    assert expected in out


@pytest.mark.parametrize("command", [[], ["solve"], ["compare"], ["bench"]])
def test_help_shows_no_type_beside_a_flag(run, command):
    status, out, _ = run(*command, "--help")
    assert status == 0 and "help" in out and "bool" not in out.lower()


@pytest.mark.parametrize(
    ("line", "failing", "keeps_the_design"),
    [
        ("solve singh", "rrap_pyomo.cli.solve.solve", False),
        ("frontier singh", "rrap_pyomo.cli.frontier.frontier", False),
        ("solve singh --top 3", "rrap_pyomo.cli.solve_studies.top_study", True),
    ],
)
def test_running_out_of_memory_has_a_message_and_a_status_of_its_own(run, monkeypatch, line, failing, keeps_the_design):
    def exhaust(*_, **__):
        raise MemoryError

    monkeypatch.setattr(failing, exhaust)
    status, out, err = run(*line.split())
    assert status == 3 and "ran out of memory" in err
    assert ("optimal (proven)" in out) == keeps_the_design


@pytest.mark.parametrize(
    "command",
    ["solve", "check --claim 0.5", "frontier", "compare --sweep cost=4,6", "export -o m.lp", "evaluate d.csv"],
)
def test_the_notice_of_what_was_not_used_goes_to_standard_error_unless_quiet(run, tmp_path, command):
    (tmp_path / "plant.csv").write_text("Stage,reliability,cost,weight\npump,0.9,2,7\n")
    (tmp_path / "d.csv").write_text("subsystem,units\npump,2\n")
    name, *rest = command.split()
    line = [name, "plant.csv", *rest, "--limit", "cost=6", "--json"]
    _, out, err = run(*line)
    assert json.loads(out) and "Not used:" in err and "weight" in err and "Stage" in err
    assert run(*line, "--quiet")[2] == ""


def test_the_log_of_another_solver_goes_to_standard_error_beside_json():
    pytest.importorskip("pyscipopt")
    command = [*RRAP, "solve", "singh", "--solver", "scip_direct", "--log", "--json"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(finished.stdout)["status"] == "optimal" and "SCIP Status" in finished.stderr


@pytest.mark.parametrize(("platform", "status"), [("win32", 0), ("linux", 2)])
def test_windows_reports_a_closed_pipe_as_an_invalid_argument(run, tmp_path, monkeypatch, platform, status):
    class ClosedPipe(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with ClosedPipe(open(tmp_path / "pipe", "wb")) as pipe:
        monkeypatch.setattr("rrap_pyomo.cli.streams.sys", SimpleNamespace(platform=platform, stdout=pipe, stderr=pipe))
        assert run("generate", "--json", "-o", "made.json")[0] == status
    assert (tmp_path / "made.json").exists()
