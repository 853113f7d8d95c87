"""Writes results as files: tables, alarm logs and charts."""
