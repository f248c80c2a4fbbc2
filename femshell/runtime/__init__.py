"""What a run stands on: errors, MPI ranks, progress messages and the FEniCSx stack."""
