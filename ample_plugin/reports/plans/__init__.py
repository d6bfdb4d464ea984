"""Reports on a change from one plan to another."""
