"""The processes that a bootstrap draws its replicates from."""
