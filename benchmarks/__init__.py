"""Speed measurements and simulations. Run each as ``python -m benchmarks.<name>``."""
