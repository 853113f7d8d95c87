"""Opens a file of any format as tables of text."""
