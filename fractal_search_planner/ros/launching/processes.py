"""Nodes as processes of their own, on a domain of their own, without `ros2 launch`."""

import ctypes
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

# The modules below `ros` that run our nodes.
NODE_MODULES = {
    "search_planner": "planner.node",
    "path_follower": "follower.node",
    "search_console": "console_node",
    "map_publisher": "simulation.map_publisher",
    "builtin_simulator": "simulation.simulator_node",
    "target_spotter": "simulation.target_node",
    "search_reporter": "simulation.reporter_node",
    "gazebo_relay": "simulation.relay_node",
    "gazebo_overlay": "simulation.overlay_node",
}
MAP_FRAME = "MAP_FRAME"  # See in_map_frame.py.
BUILDING_FRAME = "building"  # of the floors side by side
ENDS_WITH_PARENT = "FRACTAL_SEARCH_ENDS_WITH_PARENT"  # in the environment of a node that a launch has started
SPARE_DOMAINS = range(60, 101)
PR_SET_PDEATHSIG = 1
LOOPBACK_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "", "ROS_DISCOVERY_SERVER": ""}
if os.environ.get("ROS_DISTRO") == "humble":
    LOOPBACK_ONLY["ROS_LOCALHOST_ONLY"] = "1"
# Set-ups for a real network. Zenoh needs a router, Cyclone admits few nodes on loopback, and a profile may shut it out.
OWN_MIDDLEWARE = (
    "RMW_IMPLEMENTATION",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
    "ROS_SUPER_CLIENT",
    "ROS_SECURITY_ENABLE",
)


def use_default_middleware() -> None:
    """For this process and its children. rclpy chooses its middleware as it is imported."""
    for name in OWN_MIDDLEWARE:
        os.environ.pop(name, None)


def end_with_parent() -> None:
    """Even a parent that is killed outright then leaves nothing behind."""
    if _PRCTL:
        _PRCTL(PR_SET_PDEATHSIG, int(signal.SIGTERM))


def floor_topic(floor: str, topic: str) -> str:
    """A topic's name has only letters, digits and single underscores, and does not begin with a digit."""
    name = "_".join(re.findall("[A-Za-z0-9]+", floor.replace("-", " minus ", floor.startswith("-"))))
    return f"{name}/{topic}" if name[:1].isalpha() else f"floor_{name}/{topic}"


def node_module(executable: str) -> str:
    """What `python -m` runs one of our nodes by."""
    return f"fractal_search_planner.ros.{NODE_MODULES[executable]}"


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """The environment for a loopback-only domain that no other run of this package has, and no real robot sees."""
    use_default_middleware()
    for domain in SPARE_DOMAINS:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim:
            try:
                claim.bind(("127.0.0.1", 7400 + 250 * domain + 249))  # The last of the domain's DDS ports.
            except OSError:
                continue
            if _is_unused(7400 + 250 * domain + 10):
                yield {"ROS_DOMAIN_ID": str(domain)} | LOOPBACK_ONLY
                return
    raise OSError(f"every ROS domain from {SPARE_DOMAINS[0]} to {SPARE_DOMAINS[-1]} is in use")


def _is_unused(port: int) -> bool:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as trial:
        try:
            trial.bind(("127.0.0.1", port))
        except OSError:
            return False
    return True


class ChildProcess:
    """Runs a command with its output in a file. It gets no Ctrl-C from the terminal, and ends with its parent."""

    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str] | None = None) -> None:
        self.name = name
        self._last_output = b""
        self._log, folder = self._folder / "log", str(self._folder)
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env={"ROS_HOME": folder, **os.environ, "ROS_LOG_DIR": folder, **(environment or {})},
                preexec_fn=_detach,
            )
        self._bytes_read = 0

    @cached_property
    def _folder(self) -> Path:
        return Path(tempfile.mkdtemp(prefix="fractal-search-"))

    def output(self) -> str:
        return self._read(0).decode(errors="replace")

    def new_lines(self) -> list[str]:
        """The whole lines of output since the last call."""
        lines = self._read(self._bytes_read).split(b"\n")[:-1]
        self._bytes_read += sum(len(line) + 1 for line in lines)
        return [line.decode(errors="replace") for line in lines]

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)

    def close(self, patience: float = 5.0) -> None:
        self.interrupt()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(patience)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)  # also whatever it has started
        self.process.wait()
        self._last_output = self._read(0)
        shutil.rmtree(self._folder, ignore_errors=True)

    def _read(self, start: int) -> bytes:
        if not self._log.exists():
            return self._last_output[start:]
        with self._log.open("rb") as log:
            log.seek(start)
            return log.read()


class NodeProcess(ChildProcess):
    """Runs one of our nodes."""

    def __init__(
        self,
        executable: str,
        parameters: Mapping[str, Any],
        namespace: str = "",
        environment: Mapping[str, str] | None = None,
    ) -> None:
        parameter_file = self._folder / "parameters.yaml"
        document = {"/**": {"ros__parameters": {"use_sim_time": False} | dict(parameters)}}
        parameter_file.write_text(yaml.dump(document, Dumper=_QuotingDumper), encoding="utf-8")
        command = [sys.executable, "-m", node_module(executable), "--ros-args", "--params-file", str(parameter_file)]
        super().__init__(f"{namespace}/{executable}".lstrip("/"), [*command, "-r", f"__ns:=/{namespace}"], environment)


class _QuotingDumper(yaml.SafeDumper):
    """ROS reads a plain `y` or `1e3` as a boolean or a number, and cannot read aliases."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_str)
_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def _detach() -> None:
    os.setpgid(0, 0)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A shell's background job would pass on that it ignores this.
    end_with_parent()
