"""Forecasts, and the measures of their noise."""
