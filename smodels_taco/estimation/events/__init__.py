"""Per-event acceptances, read in chunks from the files that recasting tools write."""
