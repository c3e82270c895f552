"""From the histogram's peaks to clusters in all channels."""
