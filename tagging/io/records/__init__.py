"""From named columns to fish, counts and recovery matrices."""
