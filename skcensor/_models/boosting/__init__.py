"""Boosting: ``z = (spline(log t) - location(x)) / spread(x)`` follows the link's noise.

The additive model gives the spline and the first location. With the spline held, the rows are an
AFT sample on the whole line, to whose ``gradients`` LightGBM fits ``trees`` in ``rounds``. The
spline is then refitted (``baseline``). ``fit`` takes these steps in turn.
"""
