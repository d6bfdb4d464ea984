"""Longley-Rice: the Irregular Terrain Model, version 1.2.2, point to point.

Equation numbers are those of G. Hufford, 'The ITS Irregular Terrain Model, version 1.2.2: The Algorithm' (NTIA).
Arrays keep their precision. One that has a value for each end is shaped (2, paths), with the transmitter first.
"""
