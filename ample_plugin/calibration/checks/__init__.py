"""What looks wrong in a survey, or in the fit to it."""
