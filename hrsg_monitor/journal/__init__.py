"""The SQLite journal: the record that every outlet delivers from, and the embedded historian."""
