"""How far each robot may drive. Start at limits.py."""
