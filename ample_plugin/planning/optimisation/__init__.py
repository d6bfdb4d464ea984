"""Better tilts, azimuths and powers for the antennas of a network."""
