"""One package a method: data in, a Result out. None knows a paper, a notebook or a run folder."""
