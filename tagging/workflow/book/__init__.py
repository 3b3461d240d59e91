"""Builds and versions the book."""
