"""Methods that share no code with the finite elements. NumPy and SciPy only."""
