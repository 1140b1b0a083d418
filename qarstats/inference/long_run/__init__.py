"""Error correction: the test of cointegration, and the long-run slopes."""
