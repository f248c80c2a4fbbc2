"""Meshes, spaces and assembled forms: the only importer of DOLFINx."""
