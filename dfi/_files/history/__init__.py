"""Filtering the history files of a model that is not in Python."""
