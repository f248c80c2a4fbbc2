"""Meshes, spaces and assembled forms: the only importer of DOLFINx."""

from femshell.runtime import stack

stack.load()
