"""Survival and mortality from a recovery matrix."""
