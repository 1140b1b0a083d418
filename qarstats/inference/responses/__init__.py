"""Impulse responses and their half-lives; start at `expected` or `projections`."""
