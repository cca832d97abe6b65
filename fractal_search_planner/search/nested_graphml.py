"""GraphML whose nodes hold graphs of their own, as one flat graph. networkx would drop what they hold."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from fractal_search_planner.core.errors import InputError, quoted

_GRAPH_OR_LINK = re.compile(r"<(?:\w+:)?(?:graph|locator)[\s/>]")


def flattened(text: str) -> str:
    """A node that holds a graph is only a group, and gives way to its members."""
    if len(_GRAPH_OR_LINK.findall(text)) < 2:
        return text
    root = ElementTree.fromstring(text)
    graphs = root.findall("{*}graph")
    if len(graphs) > 1:
        raise InputError(f"it holds {len(graphs)} graphs side by side; keep one, or join them")
    if root.find(".//{*}locator") is not None or root.find(".//{*}edge/{*}graph") is not None:
        raise InputError("a part of its graph is in another file or inside an edge; save it as one flat graph")
    for top in graphs:
        _check_groups(root, top)
        inner = top.findall(".//{*}graph")
        members = [each for graph in (top, *inner) for each in graph if graph is top or not _is_about_graph(each)]
        top[:] = [each for each in members if each.find("{*}graph/{*}node") is None]
    return ElementTree.tostring(root, encoding="unicode")


def _is_about_graph(element: Element) -> bool:
    return element.tag.rpartition("}")[2] in ("data", "desc")


def _check_groups(root: Element, top: Element) -> None:
    direction = top.get("edgedefault")
    for graph in top.iterfind(".//{*}graph"):
        if graph.get("edgedefault", direction) != direction and graph.find("{*}edge") is not None:
            raise InputError("its nested graphs mix directed and undirected edges; make them all alike")
    ends = {edge.get(end) for edge in top.iterfind(".//{*}edge") for end in ("source", "target")}
    worth = {key.get("id") for key in root.iterfind("{*}key") if key.get("attr.name") in ("reward", "cost")}
    names: set[str | None] = set()
    for node in top.iterfind(".//{*}node"):
        name = node.get("id")
        if name in names:
            raise InputError(f"node {quoted(name)} is listed twice")
        names.add(name)
        has_worth = any(
            data.get("key") in worth and (data.text or "").strip("0. \n") for data in node.iterfind("{*}data")
        )
        if node.find("{*}graph/{*}node") is not None and (name in ends or has_worth):
            raise InputError(
                f"node {quoted(name)} holds a nested graph, and has an edge, a reward or a cost of its own; "
                "give those to the nodes inside it"
            )
