"""Arrays in, arrays out: neighbours, hypergraphs, equations and solvers."""

from hgl_cli.core.pickles import keep_moved_modules

keep_moved_modules()
