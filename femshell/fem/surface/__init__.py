"""The shell as a curved two-dimensional mesh, with no axial symmetry."""
