"""The jobs that change stored history: revisions, renaming and recovery."""
