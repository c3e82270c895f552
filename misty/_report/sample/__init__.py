"""A sample's page."""
