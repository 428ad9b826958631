"""What a run leaves, and what follows from it: sizes, links and nodes. run.py has the stages."""
