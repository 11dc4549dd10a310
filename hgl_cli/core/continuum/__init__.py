"""The continuum limit: its operator, closed forms, and a finite-element reference."""
