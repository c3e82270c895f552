"""What `misty init` drafts for raw files: controls, beads and barcodes."""
