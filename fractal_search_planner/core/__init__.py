"""What every package needs: effort, errors, limits, files, and the kernels' heap and random numbers."""
