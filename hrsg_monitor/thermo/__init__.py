"""The physics: pure functions on arrays. Its only I/O is the cache of the CoolProp fit."""
