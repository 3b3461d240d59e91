"""Cells, dates, numbers and headers: from a file or a DataFrame to named columns."""
