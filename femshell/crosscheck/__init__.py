"""Methods that share no code with the finite elements. They use only NumPy and SciPy."""
