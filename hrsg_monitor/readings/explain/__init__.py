"""Says in words what the checks have found."""
