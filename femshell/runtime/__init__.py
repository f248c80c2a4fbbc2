"""What every run needs: errors, MPI ranks, progress messages, and the FEniCSx libraries."""
