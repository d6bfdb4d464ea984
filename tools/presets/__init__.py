"""Makes the presets that are fitted or computed. The others are typed in from their sources."""
