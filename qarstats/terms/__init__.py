"""One module for each kind of regressor."""
