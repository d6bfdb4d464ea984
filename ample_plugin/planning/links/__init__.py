"""Fixed links: the design of one, the links among all sites, and the addresses that sites can serve."""
