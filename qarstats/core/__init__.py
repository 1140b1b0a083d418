"""What every job starts from and ends in: a specification, its fit, and a test's outcome."""
