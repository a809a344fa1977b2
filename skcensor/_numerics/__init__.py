"""Roots, maxima and integrals of many functions at once, one for each cell of an array.

The function that these take maps an array of the full shape to one of the same shape, as a law's
methods do for all rows together.
"""
