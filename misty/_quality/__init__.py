"""Checks that find faulty events."""
