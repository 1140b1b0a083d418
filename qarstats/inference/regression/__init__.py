"""Equations, their columns, and their estimates on a batch of series."""
