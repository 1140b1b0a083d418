"""A base and four short classes, each a choice of terms and of how the lags are shown."""
