"""Parse a formula, and evaluate it on observed or simulated data."""
