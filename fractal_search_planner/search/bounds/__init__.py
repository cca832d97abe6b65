"""Proven upper bounds on the reward of any plan."""
