"""Forecasts and conditional distributions, as users call them."""
