"""The parts of `deflate`."""
