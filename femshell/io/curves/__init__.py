"""Measured curves, from an instrument's file to the rows that are fitted."""
