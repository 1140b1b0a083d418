"""Reports and figures of plain values."""
