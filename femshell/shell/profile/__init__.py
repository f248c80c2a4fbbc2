"""From measured or exported points to a smooth meridian. Importing the fit imports SciPy."""
