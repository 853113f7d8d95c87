"""Reads historians' export files. Each step is a module, in this order:

1. `files` opens a file, and gives its tables as grids of text.
2. `heading` finds the rows of titles, `clocks` the times, and `layout` the readings.
3. `survey` goes through the rows once, to settle dates, decimal marks and the other columns.
4. `table_reader` turns the rows into series of readings. `reader` leads these steps.
5. `spool` sorts those on disk and `alignment` joins them into rows, or `contents` lists them.

Nothing is guessed silently: a step that cannot be sure raises a `Doubt`.
"""
