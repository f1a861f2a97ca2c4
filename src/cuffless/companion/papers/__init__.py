"""For each paper: its published numbers, its experiments and its claims."""
