"""The energies, in UFL."""

from femshell.runtime import stack

stack.load()
