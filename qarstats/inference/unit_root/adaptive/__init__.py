"""The adaptive unit-root test; start at `statistic`."""
