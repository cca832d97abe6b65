"""Subscribing to a topic whatever its publishers' quality of service, which otherwise fails in silence."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from fractal_search_planner.ros.common.running import wall_timer

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

DISCOVERY_SECONDS = 0.2


def subscribe(
    node: Node, kind: type, topic: str, callback: Callable[[Any], None], qos: QoSProfile | int, group: Any = None
) -> Any:
    """A subscription without rclpy's handlers for mismatches, each of which slows every wait of the executor."""
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    return node.create_subscription(kind, topic, callback, qos, callback_group=group, event_callbacks=events)


def advertise(node: Node, kind: type, topic: str, qos: QoSProfile | int) -> Any:
    """A publisher, likewise."""
    return node.create_publisher(kind, topic, qos, event_callbacks=PublisherEventCallbacks(use_default_callbacks=False))


class _Kind(NamedTuple):
    reliable: bool
    latched: bool


_VOLATILE, _BEST_EFFORT = _Kind(True, False), _Kind(False, False)


class MatchingSubscription:
    """Takes whichever of `types` is published. Without `latched`, no message is an old one.

    `problem` says so if the topic has another type.
    """

    def __init__(
        self,
        node: Node,
        topic: str,
        types: Sequence[type],
        callback: Callable[[Any], None],
        depth: int = 1,
        latched: bool = True,
        group: Any = None,
    ) -> None:
        self.problem, self.has_publishers, self._group = "", False, group
        self._node, self._topic, self._callback, self._depth, self._latched = node, topic, callback, depth, latched
        self._types = {f"{each.__module__.split('.')[0]}/msg/{each.__name__}": each for each in types}
        self._type_name = ""
        self._subscriptions: dict[_Kind, Any] = {}
        self._unpaired: tuple[_Kind, Any] | None = None
        if len(types) == 1:  # A process can hold only one type for a topic, so any choice must wait for a publisher.
            self._subscribe(next(iter(self._types)), {_VOLATILE, _Kind(True, latched)})
        self._timer = wall_timer(node, DISCOVERY_SECONDS, self._match_publishers, group)

    def close(self) -> None:
        self._node.destroy_timer(self._timer)
        self._subscribe("", set())

    def _match_publishers(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._topic)
        offered = {each.topic_type for each in publishers}
        usable = [name for name in (self._type_name, *self._types) if name in offered]
        self.problem = "" if usable or not offered else f"is a {min(offered)}, not a {' or '.join(self._types)}"
        self.has_publishers = bool(usable)
        if not usable:
            return
        kinds = {
            _Kind(
                each.qos_profile.reliability != ReliabilityPolicy.BEST_EFFORT,
                self._latched and each.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL,
            )
            for each in publishers
            if each.topic_type == usable[0]
        }
        if _BEST_EFFORT in kinds:  # That subscription hears every publisher.
            kinds.discard(_VOLATILE)
        self._subscribe(usable[0], kinds)

    def _subscribe(self, type_name: str, kinds: set[_Kind]) -> None:
        for kind in list(self._subscriptions):
            if type_name != self._type_name or kind not in kinds:
                self._node.destroy_subscription(self._subscriptions.pop(kind))
        self._type_name = type_name
        for kind in kinds - self._subscriptions.keys():
            qos = QoSProfile(
                depth=self._depth,
                reliability=ReliabilityPolicy.RELIABLE if kind.reliable else ReliabilityPolicy.BEST_EFFORT,
                durability=DurabilityPolicy.TRANSIENT_LOCAL if kind.latched else DurabilityPolicy.VOLATILE,
            )
            message_type, receive = self._types[type_name], partial(self._receive, kind)
            self._subscriptions[kind] = subscribe(self._node, message_type, self._topic, receive, qos, self._group)

    def _receive(self, kind: _Kind, message: Any) -> None:
        """A latched publisher reaches two subscriptions. The late copy must not undo what has happened since."""
        if self._unpaired and self._unpaired[0] != kind and self._unpaired[1] == message:
            self._unpaired = None
            return
        self._unpaired = kind, message
        self._callback(message)
