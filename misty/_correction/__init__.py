"""Corrections of the measured signals."""
