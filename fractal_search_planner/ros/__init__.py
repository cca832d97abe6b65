"""Thin ROS 2 nodes and message conversions: the only package that imports rclpy."""
