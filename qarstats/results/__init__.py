"""The statsmodels face: check options, call a test, label the outcome."""
