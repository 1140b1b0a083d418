"""Many series: the table, and the joint test."""
