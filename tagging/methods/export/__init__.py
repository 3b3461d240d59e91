"""Tagged fish grouped as Stock Synthesis and MULTIFAN-CL take them."""
