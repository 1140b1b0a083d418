"""The formats of a report, and the canvas of a figure. Both take plain values."""
