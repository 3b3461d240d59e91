"""Attrition over species, periods and places."""
