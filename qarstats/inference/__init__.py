"""One module a method, as plain functions on arrays."""
