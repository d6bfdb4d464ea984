"""The `ample` command and its demo."""
