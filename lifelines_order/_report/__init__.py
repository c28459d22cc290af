"""Results and fits in words and tables, as text, HTML and LaTeX."""
