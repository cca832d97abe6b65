"""A plan carried out. Start at coordinator.py, and see docs/mission-loop.md."""
