"""Drafts a configuration from what an export file holds.

`vocabulary` turns a column's words into concepts, `profiles` says which concepts each signal has,
`measures` fits a column's unit, `proposals` picks a column for each signal, and `draft` writes the
file.
"""
