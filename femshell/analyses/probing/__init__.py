"""The parts of `femshell probe`."""
