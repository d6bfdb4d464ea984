"""What the algorithms are built on: parameters, layers, and outputs that appear only on success."""
