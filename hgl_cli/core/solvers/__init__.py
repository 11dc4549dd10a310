"""Iterations that solve the equations of the methods."""
