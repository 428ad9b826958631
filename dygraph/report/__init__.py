"""A self-contained HTML report, with its figures as JSON and CSV."""
