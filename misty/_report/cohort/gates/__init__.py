"""The hierarchy and the cuts: a tree, and a viewer in which a cut can be dragged."""
