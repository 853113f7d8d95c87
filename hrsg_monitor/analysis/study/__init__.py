"""What a condensing exchanger would have brought over a unit's stored history."""
