"""Arrays in, arrays out: neighbours, hypergraphs, equations and solvers."""
