"""The command line: it parses arguments, calls a function of `quotamatch.commands`, and prints the result.

Read `main` (the entry point), `commands` (one module for each), `inputs` and `options` (the arguments that they share),
`output` and `exit_status` (how they end), then `help`, `whole_line` (the checks before any command) and `progress`.
"""
