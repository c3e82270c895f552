"""The curves of the display scale, and the choice among them."""
