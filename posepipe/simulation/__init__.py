"""Parts, piles, bins and sensors, with known truth."""
