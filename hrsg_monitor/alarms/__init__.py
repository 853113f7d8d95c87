"""Alarm rules and their state machine. No I/O; time is an argument."""
