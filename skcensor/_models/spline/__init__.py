"""Royston and Parmar's regression: ``z = h(log t) + X @ coef``, for a rising spline h.

z follows the noise of the Weibull, log-logistic or lognormal, which makes the model one of
proportional hazards, proportional odds or probit.
"""
