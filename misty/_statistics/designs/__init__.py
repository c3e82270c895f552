"""From a contrast and the sample sheet to a model."""
