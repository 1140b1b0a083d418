"""Common slopes for many series, with an intercept for each."""
