"""A file, a workbook or a data frame as cells of text, and those as numbers and dates.

Nothing here knows of lifetimes.
"""
