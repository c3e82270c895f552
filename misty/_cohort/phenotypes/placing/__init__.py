"""Where one cut lies on one marker."""
