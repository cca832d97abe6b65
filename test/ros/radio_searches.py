"""Planners on robots whose links are cut. Ten nodes need the machine to themselves, so `make test-radio` runs this."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from own_network import UNSHARE

ENVIRONMENT = os.environ | {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}


def why_no_namespaces():
    if missing := [
        each for each in ("unshare", "nsenter", "ip", "nft") if not shutil.which(each, path=ENVIRONMENT["PATH"])
    ]:
        return f"{', '.join(missing)} must be installed"
    if os.environ.get("ROS_DISTRO") == "humble":
        return "Humble has no ROS_STATIC_PEERS"
    trial = "mount -t tmpfs none /dev/shm && ip link add type veth && ip link add type bridge && nft add table trial"
    result = subprocess.run([*UNSHARE, "--mount", "sh", "-c", trial], capture_output=True, text=True, env=ENVIRONMENT)
    return f"network namespaces are not allowed here: {result.stderr.strip()}" if result.returncode else ""


@pytest.mark.timeout(420)
def test_the_search_goes_on_while_links_are_cut_and_a_planner_is_killed():
    if reason := why_no_namespaces():
        pytest.skip(reason)
    script = Path(__file__).with_name("radio_network.py")
    path = os.pathsep.join(filter(None, [str(script.parents[1]), os.environ.get("PYTHONPATH")]))
    subprocess.run(
        [*UNSHARE, "--mount", sys.executable, script], check=True, timeout=400, env=ENVIRONMENT | {"PYTHONPATH": path}
    )
