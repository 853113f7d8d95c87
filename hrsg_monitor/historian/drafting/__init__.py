"""Drafts a configuration from what an export file holds.

`vocabulary` turns a column's words into concepts, `profiles` says which concepts and values each
signal has, `proposals` picks a column for each, and `draft` writes the file.
"""
