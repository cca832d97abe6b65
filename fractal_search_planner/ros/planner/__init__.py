"""The node `search_planner`."""
