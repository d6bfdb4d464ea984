"""The parameters that algorithms share, and their checked values."""
