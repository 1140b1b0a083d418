"""The printed form of each kind of outcome."""
