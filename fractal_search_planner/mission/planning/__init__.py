"""The stages of `mission.planner`: the location graph, true footprints, and conflict-free timing."""
