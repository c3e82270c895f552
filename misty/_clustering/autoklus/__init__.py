"""AUTOKLUS: k-means, then merging."""
