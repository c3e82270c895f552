"""Cuts, names and cell types."""
