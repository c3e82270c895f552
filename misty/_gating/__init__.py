"""Gates: which events lie inside."""
