"""A sample and its terms, put together as a design with named parameters."""
