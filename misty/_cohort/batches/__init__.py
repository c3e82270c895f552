"""Alignment of batches."""
