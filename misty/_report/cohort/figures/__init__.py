"""The cohort's figures, as SVG."""
