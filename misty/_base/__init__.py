"""Errors, notes and the comparison of names, which every other package uses."""
