"""Historian exports, as people really save them."""
