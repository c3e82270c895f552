"""Array tools, numba's options and threads."""
