"""Misty's own files: their paths, formats and versions."""
