"""Work that is done once for each frame, whatever the parts."""
