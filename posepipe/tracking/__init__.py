"""What earlier frames add: where each instance is expected, how much it is believed, and which is which."""
