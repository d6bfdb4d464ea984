"""Maps of the best server, its level, its SINR and the probability of coverage."""
