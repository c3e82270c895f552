"""Gates that a lab drew: choosing a file's gates, and finding the events inside them."""
