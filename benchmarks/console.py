"""How soon the console is usable, how soon an order shows, and what a browser is sent. It needs Chromium.

24 robots search a generated floor of 4000 x 4000 pixels: in the built-in simulator, and then through the real nodes.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import sync_playwright

from fractal_search_planner.mission.mission_file import load_mission
from fractal_search_planner.ros.launching.mission_parameters import planner_parameters, site_parameters
from fractal_search_planner.ros.launching.processes import NodeProcess, private_domain
from fractal_search_planner.sim.generated_building import write_building
from tables import Missing, Table

SECONDS_WATCHED, ORDERS = 15, 6
FLAGS = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server", "--disable-gpu"]
IS_DRAWN = "document.querySelectorAll('#robots li').length === 24 && document.querySelector('#rooms li')"
TIME_AN_ORDER = """([id, words]) => new Promise((resolve, reject) => {
    const [state, began] = [document.getElementById("state"), performance.now()];
    const check = () => words.some((each) => state.textContent.startsWith(each)) && resolve(performance.now() - began);
    new MutationObserver(check).observe(state, { childList: true });
    setTimeout(() => reject(new Error(`10 s after ${id}, the page says: ${state.textContent}`)), 10000);
    document.getElementById(id).click();
})"""


@contextmanager
def simulated(mission):
    words = [sys.executable, "-m", "fractal_search_planner", "console", str(mission), "--no-target"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


@contextmanager
def nodes(path):
    """The robots stand, since two cores cannot run 24 followers as well."""
    mission = load_mission(path)
    planned = planner_parameters(mission.settings, mission.robots, mission.floor.building) | site_parameters(path)
    with private_domain() as domain, ExitStack() as stack:
        for name, parameters in (("search_planner", planned | {"autostart": False}), ("search_console", {})):
            stack.callback((node := NodeProcess(name, parameters, environment=domain)).close)
        while not (printed := re.search(r"http\S+", node.output())):
            time.sleep(0.1)
        yield printed[0]


def measure(chromium, address):
    first = chromium.new_page()
    first.goto(address)
    first.click("#start", timeout=300_000)
    first.wait_for_timeout(5000)
    first.close()
    page, sizes = chromium.new_page(), []
    page.on("websocket", lambda link: link.on("framereceived", lambda text: sizes.append(len(text))))
    began = time.monotonic()
    page.goto(address)
    page.wait_for_function(f"() => {IS_DRAWN}")
    usable, at_first = time.monotonic() - began, sum(sizes)
    page.wait_for_timeout(1000 * SECONDS_WATCHED)
    rate, delays = (sum(sizes) - at_first) / SECONDS_WATCHED, []
    for order in [("pause", ["Paused"]), ("resume", ["Planning", "Searching"])] * (ORDERS // 2):
        delays.append(page.evaluate(TIME_AN_ORDER, order) / 1000)
        page.wait_for_timeout(3000)
    page.close()
    return f"{usable:.1f}", f"{median(delays):.2f}", f"{max(delays):.2f}", f"{rate / 1e3:.0f}"


def tables(_data):
    if not (browser := shutil.which("chromium")):
        raise Missing("chromium is not installed")
    rows = []
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        mission = write_building(Path(folder, "mission.yaml"), 1, (199, 199), 24, budget=600)
        chromium = driver.chromium.launch(executable_path=browser, args=FLAGS)
        for source in (simulated, nodes):
            with source(mission) as address:
                rows.append([source.__name__, *measure(chromium, address)])
    yield Table("console", ["planner", "usable after, s", "an order shows, s", "slowest, s", "kB/s"], rows)
