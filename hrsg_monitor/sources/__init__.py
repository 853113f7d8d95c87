"""The live protocols. Nothing here writes to a plant."""
