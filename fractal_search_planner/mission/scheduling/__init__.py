"""Timing the robots so that they keep apart."""
