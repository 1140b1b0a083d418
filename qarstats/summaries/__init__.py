"""Printed output: one report type, and what fills it."""
