"""Turn cell types, populations and imported gates into gates that other programs read."""
