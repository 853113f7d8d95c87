"""Compares the exchanger with its clean state, and says when a wash pays."""
