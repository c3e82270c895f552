"""What is decided once for a whole study: its samples, their panels and the scale."""
