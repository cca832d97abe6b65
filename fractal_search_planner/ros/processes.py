"""Nodes as processes of their own, on a domain of their own, without `ros2 launch`."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

SPARE_DOMAINS = range(60, 101)
PR_SET_PDEATHSIG = 1
LOOPBACK_ONLY = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "", "ROS_DISCOVERY_SERVER": ""}
if os.environ.get("ROS_DISTRO") == "humble":
    LOOPBACK_ONLY["ROS_LOCALHOST_ONLY"] = "1"


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """The environment for a loopback-only domain that no other run of this package has, and no real robot sees."""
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


class NodeProcess:
    """Runs `fractal_search_planner.ros.<module>`, with its output in a file."""

    def __init__(self, module: str, parameters: Mapping[str, Any], namespace: str = "") -> None:
        self.name = f"{namespace}/{module}".lstrip("/")
        self._last_output = ""
        self._folder = tempfile.TemporaryDirectory(prefix="fractal-search-")
        parameter_file, self._log = Path(self._folder.name, "parameters.yaml"), Path(self._folder.name, "log")
        document = {"/**": {"ros__parameters": {"use_sim_time": False} | dict(parameters)}}
        parameter_file.write_text(yaml.dump(document, Dumper=_QuotingDumper), encoding="utf-8")
        command = [sys.executable, "-m", f"{__package__}.{module}", "--ros-args", "--params-file", str(parameter_file)]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "-r", f"__ns:=/{namespace}"],
                stdout=log,
                stderr=subprocess.STDOUT,
                env=os.environ | {"ROS_LOG_DIR": self._folder.name},
                preexec_fn=_end_with_parent if _PRCTL else None,
            )

    def output(self) -> str:
        return self._log.read_text(errors="replace") if self._log.exists() else self._last_output

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)

    def close(self, patience: float = 5.0) -> None:
        self.interrupt()
        try:
            self.process.wait(patience)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._last_output = self.output()
        self._folder.cleanup()


class _QuotingDumper(yaml.SafeDumper):
    """ROS reads a plain `y` or `1e3` as a boolean or a number, and cannot read aliases."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_QuotingDumper.add_representer(str, _QuotingDumper.represent_str)
_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def _end_with_parent() -> None:
    """Even a parent that is killed outright leaves no node behind."""
    if _PRCTL:
        _PRCTL(PR_SET_PDEATHSIG, int(signal.SIGTERM))
