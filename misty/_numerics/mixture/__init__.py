"""Student-t densities of groups of events."""
