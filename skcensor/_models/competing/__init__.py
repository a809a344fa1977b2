"""Competing risks: an AFT model for each cause, of which the first to strike is seen."""
