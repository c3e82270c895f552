"""Learn gates from gated samples, and follow a sample's drift."""
