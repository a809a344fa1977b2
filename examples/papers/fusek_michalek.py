"""Fusek and Michálek (2019), the Weibull under detection limits.

Galaxolide, Tables 2 to 6 and Figures 1 to 3. The paper's expected information is not exact, so the
cells that use it are computed twice: with skcensor's, and with the paper's own formula.
"""

import itertools
import sys
from collections import defaultdict
from functools import cache

import numpy as np
from comparison import FIGURES, Figure, read_options, report, save_curves, seed
from scipy import interpolate, stats

from skcensor import CensoredWeibullMLE, fit_many, multiply_left_censored
from skcensor.inference import expected_information
from skcensor.simulation import DetectionLimits, make_censored

PAPER = "fusek_michalek"
REPLICATES = 20_000
Z = stats.norm.ppf(0.975)
ALL_LEVELS = range(1, 10)  # tenths of the values that are censored
LEVELS = ALL_LEVELS[::2]  # those in the tables
COLUMNS = "[c1,c3,c5,c7,c9]"
# The probability below each limit, for single, double and triple censoring.
SCHEMES = {
    "S": {c: [c / 10] for c in ALL_LEVELS},
    "D": {c: [c / 20, c / 10] for c in ALL_LEVELS},
    "T": {c: [round(c / 30, 2), round(c / 15, 2), c / 10] for c in ALL_LEVELS},
}
# The name in figures.json, and in a legend, of each kind of variance.
VARIANCE_COLUMNS = {
    "sample": "n_times_sample_variance",
    "observed": "mean_observed_information_variance",
    "expected": "mean_expected_information_variance",
    "papers_formula": "papers_formula/mean_expected_information_variance",
    "papers_asymptotic": "papers_formula/asymptotic_variance",
}
LABELS = {
    "observed": "Observed information",
    "expected": "Expected information",
    "papers_formula": "The paper's formula",
    "sample": "Simulated",
    "asymptotic": "Asymptotic",
}


def entries(start):
    """The names in figures.json that are ``start[columns]``, each with its columns."""
    for name in FIGURES[PAPER]:
        if name.startswith(f"{start}["):
            yield name, name[len(start) + 1 : -1].split(",")


def limits_of(scheme, c, shape):
    return stats.weibull_min(shape).ppf(SCHEMES[scheme][c])


@cache
def simulate(n, scheme, c, shape):
    """The fits of one design. The tables leave out samples without an exact value."""
    usable = 1 - (c / 10) ** n
    _, y = make_censored(
        n,
        shape=shape,
        censoring=DetectionLimits(limits_of(scheme, c, shape)),
        n_replicates=round(1.03 * REPLICATES / usable),
        random_state=seed(n, scheme, c, shape),
    )
    fits = fit_many(CensoredWeibullMLE(), y[(y["lower"] == y["upper"]).any(axis=1)][:REPLICATES])
    return fits.query("status == 'ok'")


def expected_variances(shape, scale, limits):
    """The large-sample variances of the scale and the shape, for one observation."""
    information = expected_information(shape, scale, detection_limits=limits)
    return np.linalg.inv(information).diagonal()[::-1]


def expected_errors(shape, scale, limits, n):
    """The errors of many scales and shapes, as ``covariance="expected"`` would give them.

    Divided by scale / shape and by shape, they are smooth in the log shape and the log hazard at
    the highest limit, so a small grid serves every replicate.
    """
    points = np.log(shape), shape * np.log(limits[-1] / scale)

    def log_unit_errors(log_shape, log_hazard):
        shape = np.exp(log_shape)
        scale = limits[-1] * np.exp(-log_hazard / shape)
        return np.log(expected_variances(shape, scale, limits) ** 0.5 / [scale / shape, shape])

    axes = [np.linspace(values.min(), values.max(), 16) for values in points]
    grid = np.array([[log_unit_errors(a, b) for b in axes[1]] for a in axes[0]])
    unit = [interpolate.RectBivariateSpline(*axes, grid[..., j]).ev(*points) for j in (0, 1)]
    return np.exp(unit) * [scale / shape, shape] / np.sqrt(n)


def papers_variances(shape, scale, limits, n):
    """The paper's large-sample variances of the scale and the shape: (2, len(shape)).

    With u = (x / scale) ** shape, the information needs E[u log(u) ** j] over the exact values.
    The paper sums that over the largest m of n values, and averages over the binomial m as if m
    were independent of the values. That is right only as n grows.
    """
    log_u, step = np.linspace(-30, 4, 681, retstep=True)
    u = np.exp(log_u)
    m = np.arange(n + 1)
    among_largest = stats.binom.cdf(m - 1, n - 1, np.exp(-u)[:, None])
    by_m = (u**2 * np.exp(-u) * step * log_u ** np.arange(3)[:, None]) @ among_largest

    # Arrays are (limits, fits). Derivatives are in units of scale / shape and of shape.
    z = np.clip(shape * np.log(limits[:, None] / scale), -700, 6)
    hazard = np.exp(z)
    share_exact = np.exp(-hazard[-1])
    e0, e1, e2 = by_m @ stats.binom.pmf(m[:, None], n, share_exact)
    mixed = share_exact - e0 - e1
    from_exact = np.array([[e0 + (e0 - share_exact) / shape, mixed], [mixed, share_exact + e2]])

    density = hazard * np.exp(-hazard)
    mass = np.diff(-np.expm1(-hazard), axis=0, prepend=0)
    gradient = np.diff([-density, density * z], axis=1, prepend=0)
    from_classes = (gradient[:, None] * gradient / mass).sum(axis=2)
    # The classes' second derivatives add up to that of the cdf at the highest limit.
    top = z[-1]
    bend = 1 - hazard[-1]
    mixed = -1 - top * bend
    curvature = density[-1] * np.array([[bend + 1 / shape, mixed], [mixed, top**2 * bend]])
    inverse = np.linalg.inv((from_exact + from_classes - curvature).T)
    return inverse.diagonal(axis1=1, axis2=2).T * np.square([scale / shape, shape])


@cache
def standard_errors(n, scheme, c, shape):
    """Those of one design's scales and shapes, by kind of information: each (2, fits)."""
    fits = simulate(n, scheme, c, shape)
    given = fits["shape"].to_numpy(), fits["scale"].to_numpy(), limits_of(scheme, c, shape), n
    papers = papers_variances(*given) / n
    return {
        "observed": fits[["se_scale", "se_shape"]].to_numpy().T,
        "expected": expected_errors(*given),
        # At a rare extreme fit, that formula gives a negative variance.
        "papers_formula": np.sqrt(np.where(papers > 0, papers, np.nan)),
    }


def measure(fits, errors, shape=1.5):
    """The columns of Tables 2, 5 and 6."""
    found = {}
    for name, true, error in zip(("scale", "shape"), (1, shape), errors, strict=True):
        values = fits[name]
        found[f"mean_{name}"] = values.mean()
        found[f"mse_{name}"] = ((values - true) ** 2).mean()
        found[f"lcl_{name}"] = (values - Z * error).mean()
        found[f"ucl_{name}"] = (values + Z * error).mean()
        found[f"cp_{name}"] = (abs(values - true) <= Z * error).mean()
    return found


def galaxolide():
    y = multiply_left_censored([30.363, 39.2597, 48.9161, 79.7756], [8.9488, 29.8294], [3, 23])
    for kind in "observed", "expected":
        model = CensoredWeibullMLE(covariance=kind).fit(y)
        yield Figure(f"galaxolide/{kind}/se[scale,shape]", model.standard_errors_[::-1])
        for name, (value, error) in model.summary()[["estimate", "std_error"]].iterrows():
            yield Figure(f"galaxolide/{kind}/ci95_{name}", [value - Z * error, value + Z * error])
    information = np.linalg.inv(model.covariance_)[::-1, ::-1]
    yield Figure("galaxolide/expected/total_information[scale,shape]", information)
    estimates = [model.scale_, model.shape_]
    yield Figure("galaxolide/[scale,shape]", estimates)
    yield Figure("galaxolide/precise[scale,shape,loglik]", [*estimates, model.log_likelihood_])


def asymptotic_variances():
    """The first columns of Tables 3 and 4."""
    for scheme, shape in ("S", 1.5), ("D", 1.5), ("T", 1.5), ("D", 0.5):
        variances = [expected_variances(shape, 1, limits_of(scheme, c, shape)) for c in LEVELS]
        for parameter, row in zip(("scale", "shape"), np.transpose(variances), strict=True):
            name = f"asymptotic_variance/{scheme}/shape={shape}/{parameter}{COLUMNS}"
            if name in FIGURES[PAPER]:
                yield Figure(name, row)


def variance_estimates(n, c, shape):
    """For double censoring, n times each kind of variance of the scale and the shape."""
    fits = simulate(n, "D", c, shape)
    limits = limits_of("D", c, shape)
    errors = standard_errors(n, "D", c, shape)
    return {
        "sample": n * fits[["scale", "shape"]].var().to_numpy(),
        **{kind: n * np.nanmean(error**2, axis=1) for kind, error in errors.items()},
        "asymptotic": expected_variances(shape, 1, limits),
        "papers_asymptotic": papers_variances(np.array([shape]), np.ones(1), limits, n)[:, 0],
    }


def tables_3_4(n, shape):
    found = {c: variance_estimates(n, c, shape) for c in LEVELS}
    for table, column in [(3, 0), (4, 1)] if shape == 1.5 else [(3, 0)]:
        for kind, label in VARIANCE_COLUMNS.items():
            for name, levels in entries(f"table{table}/shape={shape}/n={n}/D/{label}"):
                yield Figure(name, [found[int(level[1:])][kind][column] for level in levels])


def tables_2_5_6(n, scheme, c):
    """Means and MSEs; mean limits and coverage of the intervals from expected information."""
    fits = simulate(n, scheme, c, 1.5)
    errors = standard_errors(n, scheme, c, 1.5)
    exact = measure(fits, errors["expected"])
    papers = measure(fits, errors["papers_formula"])
    design = f"n={n}/{scheme}/c{c}"
    for table in "table2", "table2/unstable", "tables5_6/unstable":
        for name, columns in entries(f"{table}/{design}"):
            yield Figure(name, [exact[column] for column in columns])
    for name, columns in entries(f"tables5_6/{design}"):
        beside = {"paper's formula": [papers[column] for column in columns]}
        yield Figure(name, [exact[column] for column in columns], beside)
    for name, columns in entries(f"tables5_6/papers_formula/{design}"):
        yield Figure(name, [papers[column] for column in columns])


def figure_1(plots=None):
    """The mean estimate of the scale, whose true value is 1, from samples of 30."""
    curves = {}
    for shape in 0.5, 1.5, 3.0:
        lines = curves[f"Shape {shape}"] = {}
        for scheme, label in zip("SDT", ("One limit", "Two limits", "Three limits"), strict=True):
            lines[label] = [simulate(30, scheme, c, shape)["scale"].mean() for c in ALL_LEVELS]
            yield Figure(f"figure1/shape={shape}/{scheme}[c1..c9]", lines[label])
    save(plots, 1, "Mean estimate of the scale, n = 30", curves, ylabel="Mean")


def figure_2(plots=None):
    """The estimates of the scale's variance, for two limits and samples of 30."""
    curves = {}
    for shape in 0.5, 1.5:
        found = [variance_estimates(30, c, shape) for c in ALL_LEVELS]
        lines = {kind: [each[kind][0] for each in found] for kind in LABELS}
        for kind in "sample", "observed", "expected":
            beside = {"paper's formula": lines["papers_formula"]} if kind == "expected" else None
            yield Figure(f"figure2/shape={shape}/{kind}[c1..c9]", lines[kind], beside)
        curves[f"Shape {shape}"] = {LABELS[kind]: line for kind, line in lines.items()}
    save(
        plots, 2, "Variance of the scale, n = 30, two limits", curves, "n × variance", sharey=False
    )


def figure_3(plots=None, sizes=(10, 30, 100)):
    """The coverage of the scale's 95% intervals, for two limits and shape 0.5."""
    curves = {}
    for n in sizes:
        lines = defaultdict(list)
        for c in ALL_LEVELS:
            for kind, errors in standard_errors(n, "D", c, 0.5).items():
                lines[kind].append(measure(simulate(n, "D", c, 0.5), errors, 0.5)["cp_scale"])
        yield Figure(f"figure3/n={n}/observed[c1..c9]", lines["observed"])
        beside = {"paper's formula": lines["papers_formula"]}
        yield Figure(f"figure3/n={n}/expected[c1..c9]", lines["expected"], beside)
        curves[f"n = {n}"] = {LABELS[kind]: line for kind, line in lines.items()}
    save(plots, 3, "Coverage of the scale, shape 0.5, two limits", curves, ylabel="Coverage")


def save(folder, number, title, curves, ylabel, sharey=True):
    if folder:
        name = f"{PAPER}_figure{number}"
        shares = np.divide(ALL_LEVELS, 10)
        save_curves(
            folder, name, title, shares, curves, sharey, xlabel="Share censored", ylabel=ylabel
        )


def figures(quick, plots=None):
    yield from galaxolide()
    yield from asymptotic_variances()
    if quick:
        for design in (10, "D", 3), (30, "S", 9), (30, "D", 5), (30, "T", 7):
            yield from tables_2_5_6(*design)
        return
    for design in itertools.product((10, 30, 100), "SDT", LEVELS):
        yield from tables_2_5_6(*design)
    for n, shape in itertools.product((10, 100), (0.5, 1.5)):
        yield from tables_3_4(n, shape)
    for figure in figure_1, figure_2, figure_3:
        yield from figure(plots)


if __name__ == "__main__":
    sys.exit(report(PAPER, figures(**read_options(__doc__))))
