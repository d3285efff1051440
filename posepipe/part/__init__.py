"""Work that is done once for each mesh."""
