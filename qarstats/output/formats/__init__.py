"""A report as text, HTML, CSV or LaTeX."""
