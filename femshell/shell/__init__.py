"""What a user describes: meridian, wall, supports and loads. NumPy and SciPy only."""
