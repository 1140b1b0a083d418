"""What the fitted model says of the future."""
