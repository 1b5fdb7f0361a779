"""Views of results: terminal, JSON, HTML, LaTeX, notebooks and plots. None of them decides anything."""
