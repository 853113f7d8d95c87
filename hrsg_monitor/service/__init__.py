"""The live loop, its supervision and reloading."""
