"""Imperfections that may vary around the axis, as inward offsets from the perfect shell."""
