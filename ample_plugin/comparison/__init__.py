"""Several models scored on the same measurements."""
