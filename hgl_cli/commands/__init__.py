"""The command line: parse, call a task, show the outcome."""
