"""The problem that is solved, in units near 1 and outside any discretisation."""
