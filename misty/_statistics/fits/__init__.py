"""The models, each fitted to every outcome of a table at once."""
