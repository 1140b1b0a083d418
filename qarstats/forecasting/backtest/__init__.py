"""How the model would have forecast, had it been used from some date on."""
