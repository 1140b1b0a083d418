"""How bad could next year be? Paths, direct equations, distributions and backtests."""
