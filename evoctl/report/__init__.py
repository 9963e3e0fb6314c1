"""From numbers to figures, HTML, LaTeX and exports."""
