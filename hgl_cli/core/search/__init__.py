"""Neighbour search: by tree, by an exact pruned scan, or approximate."""
