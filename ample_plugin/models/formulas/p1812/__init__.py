"""Recommendation ITU-R P.1812-8, for receivers outdoors.

Equation numbers are those of its Annex 1, as the ITU-R reference implementation cites them. Arrays keep their
precision. One that has a value for each end is shaped (2, paths), with the transmitter first.
"""
