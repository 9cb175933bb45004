"""The shipped overlap table, as text with sources."""
