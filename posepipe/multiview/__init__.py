"""What several views of one still scene add: a check of their calibration, shared poses, and one score for each."""
