"""Shells that vary around the axis: Fourier series whose coefficients lie on the meridian's mesh.

The tangent stiffness is never formed. Krylov methods need only its products, and its mean around the axis, which is one
banded matrix for each harmonic, is their preconditioner.
"""
