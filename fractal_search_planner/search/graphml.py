"""Reading GraphML, as networkx, osmnx, Gephi and yEd write it."""

import logging
import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from fractal_search_planner.core import limits
from fractal_search_planner.core.errors import InputError, concerning
from fractal_search_planner.core.files import parse_yaml
from fractal_search_planner.search.conversion import as_tuple
from fractal_search_planner.search.nested_graphml import flattened

COST_STAND_INS = ("length", "weight")  # what osmnx and networkx call an edge's cost

log = logging.getLogger(__name__)


def as_node_link(text: str, path: Path) -> dict[str, Any]:
    """The graph in the form of node-link JSON. GraphML has no lists and only text for ids, so these are read back."""
    graph = _parsed(text, path)
    node_defaults, edge_defaults = (graph.graph.pop(f"{kind}_default", {}) for kind in ("node", "edge"))
    with concerning(path):
        ids = {name: _id(name) for name in graph}
        nodes = [_with_lists(node_defaults | own) | {"id": ids[name]} for name, own in graph.nodes(data=True)]
        edges = [edge_defaults | own | {"source": ids[a], "target": ids[b]} for a, b, own in graph.edges(data=True)]
        settings = dict(graph.graph)
        if isinstance(settings.get("robots"), str):
            settings["robots"] = read_robots(settings["robots"], "robots")
        if str(settings.get("target")).lstrip().startswith("{"):
            settings["target"] = parse_yaml(settings["target"], "target")
    if not (isinstance(settings.get("target"), dict) or any("cost" in edge for edge in edges)):
        for key in [key for key in COST_STAND_INS if edges and all(key in edge for edge in edges)][:1]:
            log.warning(f"{path}: the edges have no cost, so their {key} is taken for it")
            edges = [edge | {"cost": edge[key]} for edge in edges]
    return {"directed": graph.is_directed(), "graph": settings, "nodes": nodes, "edges": edges}


def read_robots(text: str, source: str) -> Any:
    """From JSON, YAML or what Python prints."""
    robots = parse_yaml(re.sub(r"(?<=: )None\b", "null", text).replace("(", "[").replace(")", "]"), source)
    robots = [robots] if isinstance(robots, dict) else robots
    for robot in robots if isinstance(robots, list) else ():
        for key in ("start", "end"):
            if isinstance(robot, dict) and isinstance(robot.get(key), list):
                robot[key] = [_id(str(part)) for part in robot[key]]
    return robots


def _parsed(text: str, path: Path) -> Any:
    if "<!ENTITY" in text:
        raise InputError(f"{path} declares XML entities, which GraphML does not need; remove its DOCTYPE")
    limits.check_limit(text.count("<node "), limits.MAX_VERTICES, f"vertices in {path}")  # Parsing takes gigabytes.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            with concerning(path):
                text = flattened(re.sub(r"\A\s*<\?xml.*?\?>", "", text))
            return nx.parse_graphml(text, node_type=str)
    except InputError:
        raise
    except (ParseError, nx.NetworkXError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not valid GraphML: {error}") from error


def _id(name: str) -> Any:
    if re.fullmatch(r"0|-?[1-9]\d{0,18}", name):
        return int(name)
    if re.fullmatch(r"\(-?\d{1,18}(, -?\d{1,18})+\)", name):
        return as_tuple([int(part) for part in name[1:-1].split(",")])
    return name


def _with_lists(attributes: dict[str, Any]) -> dict[str, Any]:
    for key in ("reward", "cost"):
        if isinstance(value := attributes.get(key), str) and value.lstrip().startswith("["):
            attributes[key] = parse_yaml(value, key)
    return attributes
