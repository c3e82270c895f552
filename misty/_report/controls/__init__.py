"""The part of the cohort's page that judges controls, beads and barcodes."""
