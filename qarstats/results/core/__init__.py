"""A fit, and the outcome of a test on it."""
