"""The parts of `buckle`."""
