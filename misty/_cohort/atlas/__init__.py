"""Fitting the cohort's populations, and mapping samples onto them."""
