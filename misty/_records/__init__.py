"""The typed records that cross packages' borders. Their field names are the stored format."""
