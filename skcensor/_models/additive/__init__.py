"""The additive model: ``link(S) = spline(log t) + f_1(x_1) + ... + f_p(x_p)``.

``expansion`` turns each feature into a few functions, ``columns`` combines those into penalised
columns, ``penalties`` chooses the penalties, and ``fit`` puts them to the spline likelihood.
"""
