"""Designs and tests."""
