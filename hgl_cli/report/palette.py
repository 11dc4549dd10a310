"""The colours of classes on a map: those of the plots, then ten of Matplotlib's tab20b."""

# The Okabe-Ito colours, which colour-blind readers can tell apart.
COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_FURTHER = "#393b79 #6b6ecf #637939 #b5cf6b #8c6d31 #e7ba52 #843c39 #d6616b #7b4173 #ce6dbd"
PALETTE = [*COLOURS[:6], *_FURTHER.split()]
GREY = "#9a9a9a"
