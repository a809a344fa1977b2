"""Look for a cure or mixture fit that is silently below the likelihood of the true parameters.

    python examples/populations_search.py [--quick] [--cases N] [--seed S]

Each case draws a family, a size, parameters, a kind of censoring, late entry and weights at random.
The true likelihood is computed with SciPy alone. The exit status is 1 if any fit falls short of it
without a warning, unless the true mixture itself breaks the rule against spikes.
"""

import argparse
import warnings
from collections import Counter

import numpy as np
from scipy import special, stats

from skcensor import CensoredMixture, CureRegressor, interval_censored
from skcensor.exceptions import NoFiniteEstimateError

FAMILIES = ["weibull", "exponential", "lognormal", "loglogistic", "gamma"]
SLACK = 1e-6  # in log-likelihood


def life(family, log_scale, sigma):
    """A frozen SciPy law whose log has a spread of about sigma."""
    scale = np.exp(log_scale)
    if family == "exponential":
        return stats.expon(scale=scale)
    if family == "gamma":
        return stats.gamma(sigma**-2, scale=scale * sigma**2)
    if family == "lognormal":
        return stats.lognorm(sigma, scale=scale)
    return (stats.weibull_min if family == "weibull" else stats.fisk)(1 / sigma, scale=scale)


def observe(rng, t):
    """The bounds and entry of each time, its weight, and whether it was sampled at all."""
    n = len(t)
    finite = t[t < np.inf] if (t < np.inf).any() else np.ones(1)
    horizon = np.quantile(finite, rng.uniform(0.4, 1)) * rng.choice([1, 1, 3])
    end = horizon * (np.ones(n) if rng.random() < 0.5 else rng.uniform(0.2, 1.5, n))
    entry = np.zeros(n)
    if rng.random() < 0.3:
        entry = (
            np.minimum(np.quantile(finite, 0.4), end / 2) * rng.random(n) * rng.integers(0, 2, n)
        )
    step = rng.choice([0.1, 0.3, 1.0])
    phase = rng.random(n) if rng.random() < 0.5 else 0.0
    with np.errstate(invalid="ignore"):
        inspected = np.exp(step * (np.floor(np.log(t) / step - phase) + phase))
    coarse = rng.random(n) < rng.choice([0, 0, 0.5, 1])
    lower = np.where(coarse, inspected, t)
    upper = np.where(coarse, np.minimum(inspected * np.exp(step), end), t)
    limit = np.quantile(finite, 0.15) * (rng.random() < 0.25)
    lower, upper = np.where(t < limit, 0, lower), np.where(t < limit, limit, upper)
    lower, upper = np.where(t > end, end, lower), np.where(t > end, np.inf, upper)
    weights = rng.integers(1, 4, n) if rng.random() < 0.2 else np.ones(n)
    return np.maximum(lower, entry), upper, entry, weights, t > entry


def chances(law, lower, upper):
    """The density of an exact row, and the probability of any other."""
    with np.errstate(all="ignore"):
        above = law.sf(lower)
        within = np.where(above < 0.5, above - law.sf(upper), law.cdf(upper) - law.cdf(lower))
        return np.where(lower == upper, law.pdf(lower), within)


def cure_case(rng):
    """The model, the arguments of its fit, the true log-likelihood, and whether that is proper."""
    family = rng.choice(FAMILIES)
    n = rng.choice([30, 100, 300, 2000])
    X = np.column_stack([rng.normal(size=n), rng.random(n) < 0.4, rng.random(n) < 0.2])
    of_life, of_cure = (np.flatnonzero(rng.random(3) < rng.choice([0, 0.6])) for _ in range(2))
    log_scale = rng.normal(0, 3) + X[:, of_life] @ rng.normal(0, 0.5, len(of_life))
    logit = rng.choice([-np.inf, -4, -2, 0, 2]) + X[:, of_cure] @ rng.normal(0, 1, len(of_cure))
    law = life(family, log_scale, np.exp(rng.uniform(-2, 0.7)))
    cure = special.expit(logit)
    t = np.where(rng.random(n) < cure, np.inf, law.rvs(random_state=rng))
    lower, upper, entry, weights, seen = observe(rng, t)
    own = (1 - cure) * chances(law, lower, upper) + cure * (upper == np.inf)
    with np.errstate(all="ignore"):
        rows = np.log(own / (cure + (1 - cure) * law.sf(entry)))
    y = interval_censored(lower[seen], upper[seen], entry=entry[seen])
    model = CureRegressor(family, life_features=of_life, cure_features=of_cure)
    return model, (X[seen], y, weights[seen]), weights[seen] @ rows[seen], True


def mixture_case(rng):
    """As ``cure_case``."""
    family = rng.choice(FAMILIES)
    n = rng.choice([60, 200, 600, 4000])
    count = rng.choice([2, 2, 3])
    shares = rng.dirichlet(np.full(count, 2.0))
    sigmas = np.exp(rng.uniform(-2.3, 0.4, count))
    log_scales = rng.normal(0, 3) + rng.normal(0, 1.5, count)
    member = rng.choice(count, n, p=shares)
    t = life(family, log_scales[member], sigmas[member]).rvs(random_state=rng)
    *columns, seen = observe(rng, t)
    lower, upper, entry, weights = (column[seen] for column in columns)
    laws = life(family, log_scales[:, None], sigmas[:, None])
    own = shares[:, None] * chances(laws, lower, upper)
    truth = weights @ np.log(own.sum(axis=0) / (shares @ laws.sf(entry)))
    failures = (own / own.sum(axis=0)) @ (weights * (upper < np.inf))
    model = CensoredMixture(family, n_components=count)
    y = interval_censored(lower, upper, entry=entry)
    return model, (None, y, weights), truth, failures.min() >= model.min_failures


def outcome(model, data, truth, is_proper):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            model.fit(*data)
        except NoFiniteEstimateError:
            return "no estimate, with the cause"
    if model.log_likelihood_ >= truth - SLACK:
        return "at or above the truth"
    if raised:
        return "below the truth, with a warning"
    return "SILENTLY BELOW" if is_proper else "below a truth that breaks the rule"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="a few cases, to check that it runs")
    parser.add_argument("--cases", type=int, default=2000, help="for each model")
    parser.add_argument("--seed", type=int, default=0, help="of the first case")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + (3 if options.quick else options.cases))
    silent = 0
    for case in cure_case, mixture_case:
        outcomes = {seed: outcome(*case(np.random.default_rng(seed))) for seed in seeds}
        for name, count in Counter(outcomes.values()).most_common():
            examples = [seed for seed in seeds if outcomes[seed] == name][:8]
            print(f"{case.__name__:13}{count:6}  {name}; seeds such as {examples}")
            silent += count * (name == "SILENTLY BELOW")
    raise SystemExit(int(silent > 0))


if __name__ == "__main__":
    main()
