"""Sections that only some studies have."""
