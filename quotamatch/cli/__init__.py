"""The command line: arguments in, results out. Each command imports what it needs only when it runs."""
