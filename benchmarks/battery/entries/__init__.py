"""The battery's entries: one module for each job."""
