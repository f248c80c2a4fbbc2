"""The shell as a user describes it: its meridian, wall, supports and loads. Nothing here solves anything."""
