"""What is known of each robot. Start at state.py."""
