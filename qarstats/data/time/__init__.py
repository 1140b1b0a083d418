"""Read labels as dates, and find their calendar."""
