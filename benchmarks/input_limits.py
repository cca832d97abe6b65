"""What each kind of input costs, and how soon one past its limit is refused.

Each is read in a process of its own, with caps on its memory and its processor time.
"""

import json
import logging
import math
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fractal_search_planner.core import limits
from fractal_search_planner.core.effort import Effort
from fractal_search_planner.core.errors import InputError
from fractal_search_planner.execution.peers.messages import Message, decode, encode
from fractal_search_planner.execution.record.events import Batch, Looked, Span
from fractal_search_planner.maps.area import as_area, pixels_inside
from fractal_search_planner.maps.grid import Frame
from fractal_search_planner.maps.probability import load_probability
from fractal_search_planner.search.decomposition.options import Decomposition
from fractal_search_planner.search.graph_files import read_node_link
from fractal_search_planner.search.library import solve_named
from tables import Table

MAP = Frame(1000, 1000, 0.05)
CAP_TO_READ, CAP_TO_REFUSE = (6 << 30, 120), (1 << 29, 10)  # bytes beyond those of the loaded program, and seconds


class Input(NamedTuple):
    """`write` makes a file of a size. `large` is one that is read, and `too_large` one that is refused."""

    suffix: str
    write: Callable[[Path, int], object]
    read: Callable[[Path], object]
    large: int
    too_large: int


def write_polygon(path, corners):
    angles = np.linspace(0, math.tau, corners, endpoint=False)
    path.write_text(json.dumps((25 + 20 * np.column_stack([np.cos(angles), np.sin(angles)])).round(4).tolist()))


def read_polygon(path):
    return pixels_inside(MAP, as_area(path.read_text(), "area"))


def write_raster(path, pixels):
    side = math.isqrt(pixels)
    Image.new("F", (side, side), 0.5).save(path, compression="tiff_deflate")


def write_table(path, cells):
    """No two cells are alike, which is the most work."""
    side = math.isqrt(cells)
    rows = np.random.default_rng(0).random((side, side))
    path.write_text("\n".join(",".join(map("{:.7f}".format, row)) for row in rows.tolist()))


def write_one_line(path, cells):
    path.write_text("0.5," * cells)


def write_one_column(path, lines):
    path.write_text("0.5\n" * lines)


def read_probability(path):
    return load_probability(path, MAP)


def write_graphml(path, vertices):
    """A row of vertices."""
    keys = '<key id="r" for="node" attr.name="reward" attr.type="double"><default>1</default></key>'
    keys += '<key id="c" for="edge" attr.name="cost" attr.type="double"><default>1</default></key>'
    nodes = "".join(f'<node id="{each}"/>' for each in range(vertices))
    edges = "".join(f'<edge source="{each - 1}" target="{each}"/>' for each in range(1, vertices))
    graph = f'<graph edgedefault="undirected">{nodes}{edges}</graph>'
    path.write_text(f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{keys}{graph}</graphml>')


def read_graphml(path):
    return read_node_link(path, [{"budget": 10}])


def write_message(path, looks):
    look = Looked("look", 1.0, "a", (1.0, 2.0, 0.0), (2.0, 6.28, 1.0, 2.0, (), ()))
    batch = Batch(Span("a", 1, 0, looks), 0.0, ((0, look),) * looks)
    path.write_bytes(encode(Message("a", 1, 0, 0, 0.0, True, 0, None, (), (), (), events=(batch,))))


def read_message(path):
    return decode(path.read_bytes())


def write_periods(path, periods):
    """One robot and a target that moves, on a ring of 200 vertices."""
    nodes = [{"id": each, "reward": 1 / 200} for each in range(200)]
    edges = [{"source": each, "target": (each + 1) % 200} for each in range(200)]
    settings = {"target": {"stay": 0.6}, "robots": [{"start": 0, "budget": periods, "detection_probability": 0.01}]}
    path.write_text(json.dumps({"graph": settings, "nodes": nodes, "edges": edges}))


def solve_periods(path):
    """With the least effort, since the rest of the time is whatever the user allows."""
    return solve_named(read_node_link(path), Effort(iterations=1, threads=1), "refined", Decomposition())


INPUTS = {
    "corners of a polygon": Input(".txt", write_polygon, read_polygon, limits.MAX_AREA_CORNERS, 1_000_000),
    "pixels of a raster": Input(".tif", write_raster, read_probability, limits.MAX_PIXELS, 10_001**2),
    "cells of a CSV grid": Input(".csv", write_table, read_probability, limits.MAX_TABLE_CELLS, 3163**2),
    "cells in one line of CSV": Input(".csv", write_one_line, read_probability, 0, 20_000_000),
    "lines of CSV": Input(".csv", write_one_column, read_probability, 0, 20_000_000),
    "vertices in GraphML": Input(".graphml", write_graphml, read_graphml, 1_000_000, limits.MAX_VERTICES + 1),
    "looks in a peer's message": Input(".bin", write_message, read_message, 10_000, 200_000),
    "periods": Input(".json", write_periods, solve_periods, limits.MAX_PERIODS, 10**9),
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    refusal: str

    def __str__(self):
        return f"{self.seconds:.3f} s, {self.megabytes:.0f} MB"


def cost_of(name, size, caps):
    kind = INPUTS[name]
    with tempfile.TemporaryDirectory() as folder:
        kind.write(path := Path(folder, f"input{kind.suffix}"), size)
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            return process.submit(_read_under_caps, kind.read, path, *caps).result()


def _read_under_caps(read, path, most_bytes, most_seconds):
    logging.disable()
    resident, started = _kilobytes("VmHWM"), time.process_time()
    resource.setrlimit(resource.RLIMIT_AS, (1024 * _kilobytes("VmSize") + most_bytes,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(started) + most_seconds,) * 2)
    try:
        read(path)
        refusal = ""
    except InputError as error:
        refusal = str(error)
    return Cost(time.process_time() - started, (_kilobytes("VmHWM") - resident) / 1000, refusal)


def _kilobytes(key):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(key))


def tables(_data):
    rows = []
    for name, kind in ((name, kind) for name, kind in INPUTS.items() if kind.large):
        read, refused = cost_of(name, kind.large // 10, CAP_TO_READ), cost_of(name, kind.too_large, CAP_TO_REFUSE)
        assert refused.refusal and not read.refusal, name
        rows.append(
            [name, f"{kind.large // 10:,}", f"{read.seconds:.2f}", f"{kind.too_large:,}", f"{refused.seconds:.2f}"]
        )
    yield Table("inputs", ["input", "size", "read in, s", "too large", "refused in, s"], rows)
