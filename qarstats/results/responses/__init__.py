"""Impulse responses and half-lives, with their labels."""
