"""From what an instrument reports to what the calculation may use."""
