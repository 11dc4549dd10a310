"""The tools for users' own files."""
