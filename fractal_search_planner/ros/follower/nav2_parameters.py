"""What Nav2's controller server says of its plugins and their speeds."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.node import Node

from fractal_search_planner.ros.common.running import wall_timer

PLUGIN_KINDS = ("controller", "goal_checker", "progress_checker", "path_handler")
# What pure pursuit, DWB, MPPI and the graceful controller call their top speed.
TOP_SPEED_NAMES = ("desired_linear_vel", "max_linear_vel", "max_vel_x", "vx_max", "v_linear_max")
USUAL_CONTROLLER = "FollowPath"
ASKING_SECONDS = 1.0


class Nav2Parameters:
    """`plugins` names one of each kind that Nav2 has several of: the one `chosen`, or else the usual or the first.

    `namespace` is the controller server's. `on_top_speed` is called once that speed is known.
    """

    def __init__(
        self, node: Node, namespace: str, chosen: Mapping[str, str], on_top_speed: Callable[[float], None]
    ) -> None:
        self.plugins = {kind: plugin for kind, plugin in chosen.items() if plugin}
        self._on_top_speed = on_top_speed
        self._lister = node.create_client(ListParameters, f"{namespace}/controller_server/list_parameters")
        self._getter = node.create_client(GetParameters, f"{namespace}/controller_server/get_parameters")
        self._question: Any = None
        self._timer = wall_timer(node, ASKING_SECONDS, self._ask_for_names)

    def _ask_for_names(self) -> None:
        """Again and again, since the plugins declare their parameters only when the server is configured."""
        if self._lister.service_is_ready():
            if self._question is not None and not self._question.done():
                self._lister.remove_pending_request(self._question)
            self._question = self._lister.call_async(ListParameters.Request())
            self._question.add_done_callback(self._on_names)

    def _on_names(self, answer: Any) -> None:
        wanted = (*TOP_SPEED_NAMES, *(f"{kind}_plugins" for kind in PLUGIN_KINDS))
        listed = answer.result().result.names if answer.result() else ()
        if names := [name for name in listed if name.rpartition(".")[2] in wanted]:
            question = self._getter.call_async(GetParameters.Request(names=names))
            question.add_done_callback(partial(self._on_values, names))

    def _on_values(self, names: list[str], answer: Any) -> None:
        values = dict(zip(names, answer.result().values, strict=False))
        for kind in PLUGIN_KINDS:
            listed = values.get(f"{kind}_plugins")
            if listed and len(plugins := listed.string_array_value) > 1:
                self.plugins.setdefault(kind, USUAL_CONTROLLER if USUAL_CONTROLLER in plugins else plugins[0])
        speeds = [
            value.double_value
            for name, value in values.items()
            if value.double_value > 0 and self.plugins.get("controller") in (None, name.partition(".")[0])
        ]
        if speeds and not self._timer.is_canceled():
            self._timer.cancel()
            self._on_top_speed(min(speeds))
