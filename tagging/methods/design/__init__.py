"""Planning a tagging study: how many fish, with which tags, for how many years."""
