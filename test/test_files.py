import subprocess
import sys

import pytest

from fractal_search_planner.core.errors import InputError
from fractal_search_planner.core.files import replacing, write_json


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(InputError, match="No space left"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]


def test_a_write_removes_the_drafts_of_killed_processes_and_no_others(tmp_path):
    program = (
        "import os, pathlib, sys; from fractal_search_planner.core.files import replacing\n"
        "with replacing(pathlib.Path(sys.argv[1])) as draft: draft.touch(); os.kill(os.getpid(), 9)"
    )
    with replacing(tmp_path / "slow.json") as draft:
        draft.touch()
        subprocess.run([sys.executable, "-c", program, tmp_path / "plan.json"])
        assert len(list(tmp_path.iterdir())) == 2
        write_json(tmp_path / "plan.json", [1])
    assert sorted(file.name for file in tmp_path.iterdir()) == ["plan.json", "slow.json"]


def test_writing_through_a_link_keeps_the_link(tmp_path):
    (tmp_path / "latest.json").symlink_to(tmp_path / "plan.json")
    write_json(tmp_path / "latest.json", [1])
    assert (tmp_path / "plan.json").read_text() == "[1]\n"
