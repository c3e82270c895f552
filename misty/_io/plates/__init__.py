"""Exports of genotyping instruments."""
