"""A period's performance as one printable HTML file, or as flat figures.

`gathering` and `cold_end` collect the figures. `first_page`, `cold_end_words` and `advice` put them
in words. `page` writes the file, and `flat` gives the figures for JSON.
"""
