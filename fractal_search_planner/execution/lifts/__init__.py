"""Riding lifts: who calls which one, when a robot may drive in or out, and the two ways to work a lift."""
