"""Abundance from the share of a catch that is marked."""
