"""Shells of revolution on a one-dimensional mesh, which lives on one rank."""
