"""The files that a probability is saved in: pictures, rasters, arrays and tables. Start at `reader.py`."""
