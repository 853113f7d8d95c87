"""Units of measure: from the plant's units to the standard ones, and from those to the reader's."""
