"""Spillover matrices and spectra, fitted to single-stained controls."""
