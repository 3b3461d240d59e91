"""The files of other programs: Stock Synthesis, MULTIFAN-CL and MARK."""
