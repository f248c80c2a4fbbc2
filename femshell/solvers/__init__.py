"""Newton, continuation and eigenvalues on PETSc and SLEPc. Nothing here knows about shells."""

from femshell.runtime import stack

stack.load()
