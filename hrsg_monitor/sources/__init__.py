"""Where readings come from: live protocols and export files. Nothing here writes to a plant."""
