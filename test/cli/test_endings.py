"""A command that the machine lets down ends with one line, and leaves no litter."""

import os
import signal
import subprocess
import sys

import pytest

from floors import write_mission
from fractal_search_planner.cli import main, plan
from fractal_search_planner.mission.plan import GraphFigures, Plan, RobotPath, Waypoint


def run(folder, redirection, *flags, before="", **environment):
    program = f"{before}\nimport sys; from fractal_search_planner.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "plan", write_mission(folder), "--iterations", "200", *flags]
    shell = ["sh", "-c", f'exec "$@" {redirection}', "sh", *command]
    return subprocess.run(shell, capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_stdout_costs_one_line_and_not_the_plan(tmp_path, unbuffered):
    ended = run(tmp_path, ">/dev/full", "--out", tmp_path / "plan.json", PYTHONUNBUFFERED=unbuffered)
    assert (ended.returncode, ended.stderr) == (1, "fractal-search: cannot write the output: No space left on device\n")
    assert (tmp_path / "plan.json").exists()


def test_closed_streams_do_no_harm(tmp_path):
    assert run(tmp_path, ">&- 2>&-", "--out", tmp_path / "plan.json").returncode == 0
    assert (tmp_path / "plan.json").read_text().startswith("{")


def test_bad_input_exits_with_2_even_if_that_cannot_be_said(tmp_path):
    assert run(tmp_path, "2>/dev/full", "--speed", "0").returncode == 2


def test_a_full_device_is_named(tmp_path, capsys):
    assert main(["plan", str(write_mission(tmp_path)), "--iterations", "200", "--out", "/dev/full"]) == 2
    assert "cannot write /dev/full" in capsys.readouterr().err


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("can't start new thread")])
def test_running_out_of_memory_costs_one_line(tmp_path, capsys, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(plan, "plan_mission", fail)
    assert main(["plan", str(write_mission(tmp_path))]) == 1
    assert capsys.readouterr().err.startswith("fractal-search: out of memory")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_a_kill_while_drawing_leaves_the_folder_as_it_was(tmp_path, number):
    out, scratch = tmp_path / "out", tmp_path / "scratch"
    out.mkdir()
    scratch.mkdir()
    kill = f"import os, fractal_search_planner.plot as p; p.draw_plan = lambda *_: os.kill(os.getpid(), {number.value})"
    ended = run(tmp_path, "", "--out", out / "plan.json", "--plot", out / "plan.png", before=kill, TMPDIR=str(scratch))
    assert (ended.returncode % 128 in (number, 128 - number), ended.stderr, list(out.iterdir())) == (True, "", [])
    assert number == signal.SIGKILL or not list(scratch.iterdir())


def test_a_bound_is_never_printed_above_100_percent(tmp_path, capsys, monkeypatch):
    path = RobotPath("robot1", (Waypoint(0, 0, 1, 1, 0),))
    whole = Plan((path,), 1.0, graph=GraphFigures(1, 0, 1.0, 1.0, 1 + 1e-15))
    monkeypatch.setattr(plan, "plan_mission", lambda *_: whole)
    assert main(["plan", str(write_mission(tmp_path))]) == 0
    assert "more than 100.0%" in capsys.readouterr().out
