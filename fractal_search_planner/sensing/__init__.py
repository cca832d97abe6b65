"""What finds a target, and what is believed about where it is."""
