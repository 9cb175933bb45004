"""One file for each search. Every module here sets `ANALYSIS`."""
