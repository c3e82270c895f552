"""The files that describe a study: sheets, panels and matrices."""
