"""Is the series stationary? One module for each test."""
