"""Reads dates, times and zones."""
