"""The checks of the instruments, one to a file."""
