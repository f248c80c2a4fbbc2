"""Buckling of thin elastic shells."""
