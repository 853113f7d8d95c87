"""What the stored history says: trends, totals, fouling and reports."""
