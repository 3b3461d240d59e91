"""Growth from the length increments of recaptured fish."""
