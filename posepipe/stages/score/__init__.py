"""From evidence to probabilities: named measures, and the small fitted networks that weigh them."""
