"""The user's frames, labels and formulas, read once into a sample and its calendar."""
