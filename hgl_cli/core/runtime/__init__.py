"""How work is run: compiled kernels, their threads and vectors, and progress."""
