"""Finding a Gazebo, and a Python that has its bindings."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fractal_search_planner.sim.gazebo.conda import BINDINGS, HARMONIC
from fractal_search_planner.sim.gazebo.sdf import RELEASES

TRANSPORT_SCRIPT = Path(__file__).with_name("transport.py")
PROBE_SECONDS = 60.0


@dataclass(frozen=True)
class Executable:
    """A command's first words, and the environment variables to change for it."""

    words: tuple[str, ...]
    environment: Mapping[str, str] = field(default_factory=dict)

    def to_json(self) -> str:
        return json.dumps([self.words, dict(self.environment)])

    @classmethod
    def from_json(cls, text: str) -> "Executable":
        words, environment = json.loads(text)
        return cls(tuple(words), environment)

    def output(self, *arguments: str, timeout: float = PROBE_SECONDS) -> str | None:
        """What it prints, or None if it fails."""
        try:
            return subprocess.run(
                [*self.words, *arguments],
                env=os.environ | dict(self.environment),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=timeout,
                check=True,
            ).stdout
        except (OSError, subprocess.SubprocessError):
            return None


@dataclass(frozen=True)
class Gazebo:
    """`release` is a key of RELEASES, where "harmonic" stands for the later ones too.

    `transport` runs Gazebo's side of our relay. It is None where ros_gz_bridge does that work.
    """

    release: str
    tool: Executable
    transport: Executable | None = None

    @classmethod
    def on_path(cls, release: str) -> "Gazebo":
        return cls(release, Executable((RELEASES[release].tool,)))


def conda_folder() -> Path | None:
    """Where `make gazebo` installs."""
    name = os.environ.get("FRACTAL_SEARCH_GAZEBO")
    return Path(name) if name else None


def find_gazebo(releases: Sequence[str], has_bridge: bool, folder: Path | None = None) -> Gazebo | None:
    """An installed Gazebo, or else the one in `folder`. None if there is none that ROS can be joined to."""
    tool = None
    for release in releases:
        if has_bridge or release == "harmonic":  # Fortress has no bindings for our relay.
            tool = _installed_tool(release)
        if tool and has_bridge:
            return Gazebo(release, tool)
    if tool is None and "harmonic" in releases and folder and HARMONIC.is_installed(folder):
        tool = _conda_tool(folder)
    transport = _find_transport(folder) if tool else None
    return Gazebo("harmonic", tool, transport) if tool and transport else None


def provide_gazebo(has_bridge: bool, folder: Path) -> Gazebo:
    """Like `find_gazebo`, but installs into `folder` whatever is missing."""
    if gazebo := find_gazebo(list(RELEASES), has_bridge, folder):
        return gazebo
    tool = _installed_tool("harmonic")
    if tool is None:
        HARMONIC.install(folder)
    transport = _find_transport(folder)
    if transport is None:
        BINDINGS.install(folder)
    return Gazebo("harmonic", tool or _conda_tool(folder), transport or _conda_transport(folder))


def _installed_tool(release: str) -> Executable | None:
    """Gazebo Classic has a `gz` too, and so have Gazebo's libraries without the simulator."""
    path = shutil.which(RELEASES[release].tool)
    if path is None:
        return None
    tool = Executable((path,), _outside_our_python(Path(path).parent))
    versions = tool.output(RELEASES[release].simulator, "--versions")
    return tool if versions and versions[0].isdigit() else None


def _find_transport(folder: Path | None) -> Executable | None:
    if folder and BINDINGS.is_installed(folder):
        return _conda_transport(folder)
    beside_gazebo = [Path(tool).with_name("python3")] if (tool := shutil.which("gz")) else []
    for python in dict.fromkeys([*beside_gazebo, Path("/usr/bin/python3")]):
        transport = Executable((str(python), str(TRANSPORT_SCRIPT)), _outside_our_python(python.parent))
        if transport.output() is not None:
            return transport
    return None


def _conda_tool(folder: Path) -> Executable:
    prefix = HARMONIC.prefix(folder)
    resources = {"OGRE2_RESOURCE_PATH": "lib/OGRE-Next", "GZ_CONFIG_PATH": "share/gz", "GEM_HOME": "share/rubygems"}
    return Executable(
        (str(prefix / "bin/gz"),), _inside(prefix) | {key: str(prefix / v) for key, v in resources.items()}
    )


def _conda_transport(folder: Path) -> Executable:
    prefix = BINDINGS.prefix(folder)
    return Executable((str(prefix / "bin/python"), "-s", str(TRANSPORT_SCRIPT)), _inside(prefix))


def _inside(prefix: Path) -> dict[str, str]:
    """A sourced ROS 2 must not lend a conda environment its libraries."""
    return _outside_our_python(prefix / "bin") | {"LD_LIBRARY_PATH": "", "PYTHONPATH": ""}


def _outside_our_python(programs: Path) -> dict[str, str]:
    """Gazebo embeds the first Python on PATH, and must not load the libraries of our ROS wheels."""
    libraries = os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep)
    if sys.prefix != sys.base_prefix:
        libraries = [each for each in libraries if not Path(each).is_relative_to(sys.prefix)]
    path = os.pathsep.join([str(programs), os.environ.get("PATH", os.defpath)])
    return {"PATH": path, "LD_LIBRARY_PATH": os.pathsep.join(libraries)}
