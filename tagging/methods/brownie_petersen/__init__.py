"""Natural mortality at age from tags and catches."""
