"""Nearest centres and Lloyd's iteration."""
