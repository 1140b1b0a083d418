"""Large-sample distributions, and the quick checks that use them."""
