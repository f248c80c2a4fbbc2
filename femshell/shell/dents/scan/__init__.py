"""A measured surface as a dent: the shell is fitted to the points, and their offsets are smoothed."""
