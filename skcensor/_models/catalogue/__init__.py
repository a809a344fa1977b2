"""Maximum likelihood for one sample in any family of the catalogue, by finite differences.

This engine is fenced off: build no new model on it. It exists because SciPy's laws have no
derivatives, and because some have a corner, a support that moves or a whole-number parameter. It
takes no covariates, and is far slower than the likelihoods with exact derivatives.

Read the modules in this order:

- ``fit``: the steps of a fit, from a checked target to an estimate.
- ``support``, ``sample``, ``set_probability`` and ``counts``: the rows and their likelihood.
- ``coordinates``: unbounded coordinates in which the support always covers the data.
- ``trial_points``: where the search starts.
- ``finite_differences`` and ``certificate``: Newton's method, and the test of a maximum.
- ``search``, ``flat_direction`` and ``profile_starts``: the highest maximum, or why there is none.
- ``spikes``: infinite densities, which pass for maxima.
- ``large_samples`` and ``condensed``: the same search on a few terms that stand for many.
- ``uncertainty``, ``pinned`` and ``bias``: the covariance, and small-sample corrections.
- ``circular``: what open-ended rows do to a fit of angles.

Throughout, k is the number of free parameters, ``values`` maps the name of every parameter to its
value, and a ``point`` holds k coordinates. A ``side`` is LOWER or UPPER.
"""
