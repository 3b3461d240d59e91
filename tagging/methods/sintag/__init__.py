"""How many tagged fish are still alive, and at what size."""
