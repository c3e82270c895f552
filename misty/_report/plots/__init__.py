"""Drawing that the pages share."""
