"""Open data from a coordinate: addresses, requests, the cache, and the credits that travel with the maps."""
