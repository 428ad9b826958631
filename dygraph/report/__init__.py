"""Results in words and tables: the terminal's summaries, notebook displays and the HTML report."""
