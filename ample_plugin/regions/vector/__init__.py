"""Region maps from shapes: layers, OpenStreetMap extracts and drawings."""
