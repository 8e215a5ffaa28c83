"""A summary of each result for the terminal. Each module has `show(screen, result)`."""
