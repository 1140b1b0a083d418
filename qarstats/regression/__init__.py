"""Designs, their regressions and their estimates. This room knows arrays alone."""
