"""Region maps from land cover, and heights from surface models."""
