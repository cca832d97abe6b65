"""What a planner remembers across a restart."""
