"""What a sensor writes: depth maps, clouds, cameras and masks."""
