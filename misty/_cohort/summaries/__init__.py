"""What the cohort knows of a sample without its events."""
