"""Starts a `LaunchPlan` without `ros2 launch`, and passes on what a user should hear of it."""

import os
import re
import secrets
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from fractal_search_planner.ros.launching.launch_processes import CONSOLE, REPORTER, LaunchPlan, Process
from fractal_search_planner.ros.launching.processes import ChildProcess, private_domain

COMPLAINT = re.compile(r"\[(?:WARN|ERROR|FATAL)\] \[[\d.]+\] \[(.+?)\]: (.*)")


class Runner:
    """Whatever it starts is ended when `stack` closes."""

    def __init__(self, launch_plan: LaunchPlan, stack: ExitStack) -> None:
        self._children: list[ChildProcess] = []
        self._vital: list[ChildProcess] = []
        stack.callback(self._close)
        for program in launch_plan.programs:
            self._children.append(ChildProcess(program.name, program.words, program.environment))
        self._vital += self._children
        for process in launch_plan.processes:
            name = f"{process.namespace}/{process.name or process.executable}".lstrip("/")
            self._children.append(ChildProcess(name, _command_of(process)))
            if process.vital:
                self._vital.append(self._children[-1])

    def poll(self) -> ChildProcess | None:
        """A vital process that has ended, if there is one."""
        ended = next((child for child in self._vital if child.process.poll() is not None), None)
        for child in self._children:
            _pass_on_output(child)
        return ended

    def wait(self) -> ChildProcess:
        while (ended := self.poll()) is None:
            time.sleep(0.2)
        return ended

    def _close(self) -> None:
        for child in self._children:
            child.interrupt()
        for child in self._children:
            child.close()


@contextmanager
def private_network() -> Iterator[None]:
    """Whatever starts in here stays on loopback, and meets no other ROS node and no other Gazebo."""
    before, name = dict(os.environ), f"fractal_search_{secrets.token_hex(4)}"
    with private_domain() as domain:
        os.environ.update(domain, GZ_PARTITION=name, IGN_PARTITION=name, GZ_IP="127.0.0.1", IGN_IP="127.0.0.1")
        try:
            yield
        finally:
            os.environ.clear()
            os.environ.update(before)


def ros_executable(package: str, executable: str) -> Path | None:
    """Where a sourced ROS 2 has it."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return next(filter(Path.is_file, (Path(prefix, "lib", package, executable) for prefix in prefixes)), None)


def _command_of(process: Process) -> list[str]:
    if process.module:
        words = [sys.executable, "-m", process.module]
    else:
        words = [str(ros_executable(process.package, process.executable) or process.executable)]
    words += [*process.arguments, "--ros-args"]
    for path in process.parameter_files:
        words += ["--params-file", str(path)]
    renaming = {"__node": process.name} if process.name else {}
    for name, value in {"__ns": f"/{process.namespace}", **renaming, **process.remappings}.items():
        words += ["-r", f"{name}:={value}"]
    return words


def _pass_on_output(child: ChildProcess) -> None:
    for line in child.new_lines():
        if child.name in (REPORTER, CONSOLE):
            print(line, flush=True)
        elif complaint := COMPLAINT.search(line):
            print(f"  {complaint[1]}: {complaint[2]}", flush=True)
