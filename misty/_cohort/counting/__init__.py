"""Counts and marker levels of each population in each sample."""
