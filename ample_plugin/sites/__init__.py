"""Sites, antennas and link budgets."""
