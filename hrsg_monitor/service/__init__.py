"""Wiring and supervision: the live loop, and the jobs that work on history."""
