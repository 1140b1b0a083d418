"""Do the series move together? The tests, the long-run slopes and their intervals."""
