"""The parts of `validate`. A group of checks is a function of a `Study` that yields them."""
