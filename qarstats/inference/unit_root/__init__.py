"""The tests of a unit root, one to a module."""
