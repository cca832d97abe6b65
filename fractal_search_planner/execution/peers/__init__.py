"""What planners on different robots tell each other. Nothing here plans."""
