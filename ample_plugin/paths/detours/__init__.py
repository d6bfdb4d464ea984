"""Ways round what blocks the straight path."""
