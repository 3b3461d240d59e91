"""Runs notebooks: one run, a sweep, a comparison of runs, a calibration and the book."""
