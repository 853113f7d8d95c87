"""Reading from OPC UA servers."""
