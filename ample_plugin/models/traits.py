"""What a part or a term says about itself, so that nothing has to guess it from a name."""

from enum import Flag, auto


class Trait(Flag):
    NONE = 0
    INDOOR = auto()  # made for a floor plan; this overrules OUTDOOR
    OUTDOOR = auto()
    INTERCEPT = auto()  # a constant that an unknown power can't be told from
    DISTANCE = auto()  # follows the distance or the antennas' heights
    DISTANCE_EXPONENT = auto()  # its coefficient is the whole slope against distance, and should not be negative
    SURROUNDINGS = auto()  # follows what lies along the path, or how steep it is
    CLASS_EXPONENT = auto()  # an exponent of the distance for each class, in which the first metres weigh most
    CLASS_SHARE = auto()  # a loss for the fraction of the path that lies over one class
    CLUTTER = auto()  # takes whatever has a height for a building, unless it is foliage
    STREETS = auto()  # follows the streets, so the map must show the outlines of buildings
    OPEN_COUNTRY = auto()  # runs without maps, by assuming flat and open country
    ZERO_IN_LOS = auto()
    ENTRY_LOSS = auto()  # charges for being inside a building
    CORRECTION = auto()  # adjusts the other parts, and belongs to no stretch of the path
