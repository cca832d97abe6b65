"""What the error codes of Nav2's FollowPath action mean, and what to do about each."""

from typing import NamedTuple


class Nav2Error(NamedTuple):
    """A fault of the set-up says nothing about the way ahead."""

    name: str
    is_setup_fault: bool
    meaning: str


_IN_THE_WAY = "something is in its way, or its path is too near a wall"
_ERRORS = {
    100: Nav2Error("UNKNOWN", True, "its own log says why"),
    101: Nav2Error("INVALID_CONTROLLER", True, "set nav2_controller to one of its controller_plugins"),
    102: Nav2Error(
        "TF_ERROR",
        True,
        "it cannot place the robot or the path; check that the robot is localised, "
        "that the clocks agree, and that use_sim_time is the same as Nav2's",
    ),
    103: Nav2Error("INVALID_PATH", True, "the path lies outside its local costmap; check the robot's localisation"),
    104: Nav2Error("PATIENCE_EXCEEDED", False, f"it finds no safe move: {_IN_THE_WAY}"),
    105: Nav2Error("FAILED_TO_MAKE_PROGRESS", False, f"the robot gets no further: {_IN_THE_WAY}"),
    106: Nav2Error("NO_VALID_CONTROL", False, f"it finds no safe move: {_IN_THE_WAY}"),
    107: Nav2Error("CONTROLLER_TIMED_OUT", True, "its local costmap is not up to date; check the range sensor's topic"),
}


def is_setup_fault(code: int) -> bool:
    return code in _ERRORS and _ERRORS[code].is_setup_fault


def explain_error(code: int, nav2_message: str = "") -> str:
    """Humble gives no code, which reads as 0 here, and only later releases give a message."""
    own_words = f' ("{nav2_message}")' if nav2_message else ""
    if error := _ERRORS.get(code):
        return f"Nav2's controller failed with {error.name} ({code}){own_words}: {error.meaning}"
    return f"Nav2's controller gave up{f' with error {code}' if code else ''}{own_words}; its own log says why"
