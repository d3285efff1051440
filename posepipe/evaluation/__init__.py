"""Scoring poses against the truth."""
