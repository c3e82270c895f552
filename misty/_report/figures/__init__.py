"""Tools for figures that are whole SVG files, each with a table of its numbers."""
