"""What `ros2 launch` and `make gazebo` need to start a search."""
