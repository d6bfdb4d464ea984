"""A fit that starts from 3GPP TR 38.901, and leaves it only as far as the data bears out."""
