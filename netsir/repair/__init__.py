"""Published counts to daily counts, with a record of each repair."""
