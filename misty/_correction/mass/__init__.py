"""Corrections of mass cytometry: beads, barcodes and the spillover of metals."""
