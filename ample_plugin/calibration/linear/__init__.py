"""The linear fit: least squares with priors, and maximum likelihood under a receiver's limit."""
