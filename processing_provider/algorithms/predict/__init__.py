"""The algorithms that predict from one transmitter, or at points."""
