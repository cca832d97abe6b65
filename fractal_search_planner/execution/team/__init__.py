"""The robots as the planner knows them, and their order of passage."""
