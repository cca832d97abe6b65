"""A planner on every robot, and what these planners tell each other. Start at robot_planner.py."""
