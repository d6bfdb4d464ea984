"""Finding candidate sites, and choosing among them."""
