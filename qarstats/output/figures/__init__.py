"""The figures of each kind of outcome."""
