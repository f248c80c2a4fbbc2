"""The energies, in UFL."""
