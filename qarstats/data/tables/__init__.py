"""Find the time axis and the series in a user's table."""
