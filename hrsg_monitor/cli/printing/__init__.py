"""What the commands print: tables, summaries and help pages."""
