"""Misty Mountain: the Knuth histogram, its peaks and their basins."""
