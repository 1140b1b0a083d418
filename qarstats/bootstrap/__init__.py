"""Null processes, their replicates, and the laws of statistics. It knows arrays alone."""
