"""The parts of `wrinkle`."""
