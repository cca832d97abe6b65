"""From a reason to plan again to new routes. Start at replanner.py."""
