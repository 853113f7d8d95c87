"""What is kept of each hour, day and month, also after its cycles have expired."""
