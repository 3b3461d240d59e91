"""A whole tagging programme: growth, shedding, reporting and mortality from one file."""
