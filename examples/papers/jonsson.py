"""Jonsson's quantile estimator of a right-censored Weibull.

Appendix A; Tables 1, 2, D and E; Figures 1 to 4; and the studies of bias and of variance.
Generalised least squares (GLS), which the paper does not have, stands beside its method.
"""

import itertools
import sys
from functools import partial

import numpy as np
import pandas as pd
from comparison import Figure, read_options, report, save_curves, seed
from scipy import stats

from skcensor import CensoredWeibullMLE, QuantileWeibull, right_censored
from skcensor.inference import expected_information
from skcensor.simulation import TypeICensoring, run_study

SHAPES = {"0.5": 1 / 2, "2/3": 2 / 3, "1": 1.0}
CENSORED = np.arange(10) / 10  # the paper's pmiss
SIZES = np.array([500, 1000, 2000, 3000])
WAYS = "ML", "OLS", "GLS"
# The number of censoring levels that are checked. Beyond, a few extreme replicates decide.
STABLE = {"shape": 10, "scale": 8}
PROBABILITIES = {
    "quartiles": [0.25, 0.5, 0.75],
    "p3": [0.1, 0.5, 0.9],
    "p5": [0.1, 0.25, 0.5, 0.75, 0.9],
    "p9": [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99],
    "p19": np.arange(1, 20) / 20,
    "p20": np.r_[5, 10, 20, 50, 100, 150, 200:801:100, 850, 900, 930, 950, 970, 990, 995] / 1000,
}
# Appendix A: the number of failures among 2,000 units before time 0.46, and their quartiles.
APPENDIX = [
    (199, [0.02023, 0.09622, 0.25729]),
    (212, [0.02369, 0.12134, 0.24112]),
    (213, [0.01731, 0.09657, 0.22707]),
    (229, [0.03729, 0.11547, 0.27298]),
    (219, [0.02056, 0.11938, 0.29741]),
]


def q_method(name, weighting="ols"):
    return QuantileWeibull(probabilities=PROBABILITIES[name], weighting=weighting)


def lifetime(shape, median=20):
    return stats.weibull_min(shape, scale=median / np.log(2) ** (1 / shape))


def study(models, shape, censored, n_samples, n_replicates, median=20):
    """The table and the estimates of one design."""
    return run_study(
        models,
        n_samples=n_samples,
        n_replicates=n_replicates,
        distribution=lifetime(shape, median),
        censoring=TypeICensoring(lifetime(shape, median).isf(censored)),
        return_estimates=True,
        random_state=seed(shape, censored, n_samples),
    )


def best_variances(shape, censored, n_samples):
    """The Cramér-Rao bounds of the log shape and the log scale."""
    law = lifetime(shape)
    params = np.array([shape, law.kwds["scale"]])
    information = expected_information(
        *params, n_samples=n_samples, censoring_time=law.isf(censored)
    )
    return np.linalg.inv(information).diagonal() / params**2


def appendix_a():
    # The samples were not published, but any with these counts and quartiles give the same fits.
    samples = []
    for failures, quartiles in APPENDIX:
        time = np.full(2000, 0.46)
        time[:failures] = np.array(quartiles)[np.arange(failures) * 3 // failures]
        samples.append(right_censored(time, time < 0.46))
    ols, gls = (
        np.array([q_method("quartiles", weighting).fit(y).params_ for y in samples]).T
        for weighting in ("ols", "gls")
    )
    for name, paper, ours in zip(("shape", "scale"), ols, gls, strict=True):
        yield Figure(f"appendix_a/{name}[mean,sd]", [paper.mean(), paper.std(ddof=1)])
        yield Figure(f"appendix_a/{name}[rep]", paper)
        yield Figure(f"appendix_a/gls_with_censoring_point/{name}[rep]", ours)


def table_1():
    points = np.transpose([lifetime(shape).isf(CENSORED[1:]) for shape in SHAPES.values()])
    yield Figure("table1/C[pmiss=0.1..0.9][shape=0.5,2/3,1]", points)


def table_2(names=("quartiles", "p3", "p5", "p9")):
    models = {f"{way} {name}": q_method(name, way) for name in names for way in ("ols", "gls")}
    tables = [study(models, 0.5, censored, 500, 4000)[0] for censored in CENSORED[1::2]]
    # At 90% censoring a few extreme replicates decide the scale's deviation, so it has no verdict.
    for parameter, count in ("shape", 5), ("scale", 4):
        columns = ",".join(map(str, CENSORED[1::2][:count]))
        for name in names:
            ols, gls = (
                [table.loc[(f"{way} {name}", parameter), "std"] for table in tables[:count]]
                for way in ("ols", "gls")
            )
            yield Figure(f"table2/{name}/sd_{parameter}[pmiss={columns}]", ols, {"GLS": gls})
    for name in names:
        deviation = tables[-1].loc[(f"ols {name}", "scale"), "std"]
        yield Figure(f"table2/{name}/sd_scale[pmiss=0.9]", [deviation])
    bound = [0.5 * best_variances(0.5, censored, 500)[0] ** 0.5 for censored in CENSORED[1::2]]
    yield Figure("table2/cramer_rao_sd_shape[pmiss=0.1,0.3,0.5,0.7,0.9]", bound)


def main_study(label, censored, n_samples, median=20):
    """The measures of one design of the paper's section 3."""
    models = {"ML": CensoredWeibullMLE(), "OLS": q_method("p5"), "GLS": q_method("p20", "gls")}
    return study(models, SHAPES[label], censored, n_samples, 2000, median)[0]


def main_studies():
    """``measures[measure, estimator, parameter]``, each of shape (shapes, censored, sizes)."""
    designs = itertools.product(SHAPES, CENSORED, SIZES)
    columns = ["bias", "std", "relative_efficiency"]
    table = pd.DataFrame([main_study(*design)[columns].unstack().unstack() for design in designs])
    size = len(SHAPES), len(CENSORED), len(SIZES)
    return {
        (measure, way, parameter): values.to_numpy().reshape(size)
        for (measure, parameter, way), values in table.items()
    }


def tables_d_e(measures):
    """Efficiency against maximum likelihood: each cell, and the means over the sample sizes."""
    for table, (parameter, count) in zip("de", STABLE.items(), strict=True):
        levels = f"[pmiss=0..{CENSORED[count - 1]}]"
        for at, label in enumerate(SHAPES):
            ols, gls = (measures["relative_efficiency", way, parameter][at] for way in WAYS[1:])
            start = f"table_{table}/shape={label}"
            beside = {"GLS, 20 quantiles": gls[:count].mean(axis=1)}
            yield Figure(f"{start}/mean_over_n{levels}", ols[:count].mean(axis=1), beside)
            yield Figure(f"{start}/cells{levels}[n]", ols[:count])
            if count < len(CENSORED):
                rest = np.column_stack([ols[count:], ols[count:].mean(axis=1)])
                yield Figure(f"{start}/unstable[pmiss=0.8,0.9][n,mean]", rest)


def bias(measures):
    """Section 3.1: the bias in standard deviations, averaged over the shapes."""
    for way, (parameter, count) in itertools.product(WAYS[:2], STABLE.items()):
        ratio = (measures["bias", way, parameter] / measures["std", way, parameter]).mean(axis=0)
        name = f"bias_over_sd/{way}/{parameter}[pmiss=0..{CENSORED[count - 1]}][n=500,3000]"
        yield Figure(name, ratio[:count, [0, -1]])


def variance_against_n(measures):
    """Section 3.2: whether n times the variance is constant, as the paper's 30 lines ask."""
    n_negative = []
    n_significant = []
    for way, (parameter, count) in itertools.product(WAYS[:2], STABLE.items()):
        scaled = SIZES * measures["std", way, parameter] ** 2
        ratio = stats.gmean(scaled[:, :count, 0] / scaled[:, :count, -1])
        levels = f"[pmiss=0..{CENSORED[count - 1]}]"
        yield Figure(f"n_variance_500_over_3000/{way}/{parameter}{levels}", ratio)
        lines = [stats.linregress(SIZES, points) for points in scaled.reshape(-1, len(SIZES))]
        n_negative.append(sum(line.slope < 0 for line in lines))
        n_significant.append(sum(line.pvalue < 0.05 for line in lines))
    name = "negative_slopes_of_30[ML shape,ML scale,OLS shape,OLS scale]"
    yield Figure(name, n_negative, {"significant at 5%": n_significant})


def other_medians():
    """Figures 2 and 4 repeat 1 and 3 at median 200. The paper's ML failed from median 2,000."""
    usual, *others = (
        main_study("0.5", 0.5, 500, median).loc["OLS", "relative_efficiency"]
        for median in (20, 200, 2000)
    )
    name = "figures2_4/efficiency_over_that_at_median_20[median=200,2000][shape,scale]"
    yield Figure(name, [other / usual for other in others])


def save_plots(measures, folder):
    """Figures 1 and 3, and the studies of bias and variance, which the paper does not draw."""
    save = partial(save_curves, folder, x=CENSORED, xlabel="Share censored")
    for number, parameter in (1, "shape"), (3, "scale"):
        curves = {}
        for way, title in ("OLS", "The paper's method"), ("GLS", "GLS, 20 quantiles"):
            means = measures["relative_efficiency", way, parameter].mean(axis=2)
            curves[title] = dict(zip(map("shape {}".format, SHAPES), means, strict=True))
        title = f"Efficiency of the {parameter} against maximum likelihood"
        save(f"jonsson_figure{number}", title, curves=curves, ylabel="Efficiency", ylim=(0, 1.05))

    biases = {}
    variances = {}
    sizes = [f"n = {n}" for n in SIZES]
    for way, parameter in itertools.product(WAYS[:2], STABLE):
        std = measures["std", way, parameter]
        ratio = (measures["bias", way, parameter] / std).mean(axis=0)
        scaled = SIZES * std**2
        relative = stats.gmean(scaled / scaled[..., -1:])
        biases[f"{way}, {parameter}"] = dict(zip(sizes, ratio.T, strict=True))
        variances[f"{way}, {parameter}"] = dict(zip(sizes, relative.T, strict=True))
    save("jonsson_bias", "Bias", curves=biases, ylabel="Bias / standard deviation")
    title = "n times the variance, relative to n = 3000"
    save("jonsson_variance", title, curves=variances, ylabel="Ratio", sharey=False)


def asymptotic_efficiency():
    """From the estimator's own standard errors, on a sample laid out at the true quantiles."""
    law, n = lifetime(1.0), 1000
    values = law.ppf((np.arange(n) + 0.5) / n)
    for weighting, label in ("ols", "ols"), ("gls", "gls_with_censoring_point"):
        for name in "p5", "p9", "p19", "p20":
            ratios = []
            for censored in CENSORED:
                y = TypeICensoring(law.isf(censored)).censor(values)
                model = q_method(name, weighting).fit(y)
                # The error of the log scale is inversely proportional to the fitted shape.
                errors = model.standard_errors_ / model.params_ * [1, model.shape_]
                ratios.append(best_variances(1.0, censored, n) / errors**2)
            yield Figure(f"asymptotic_efficiency/{label}/{name}[pmiss=0..0.9][shape,scale]", ratios)


def simulated_efficiency(names=("p5", "p9", "p19", "p20")):
    models = {"ML": CensoredWeibullMLE()} | {name: q_method(name, "gls") for name in names}
    variances = []
    for censored in CENSORED[[0, 1, 5, 9]]:
        fits = study(models, 0.5, censored, 500, 4000)[1]
        fits["scale"] = np.log(fits["scale"])
        variances.append(fits[["shape", "scale"]].groupby("estimator").var())
    for name in names:
        yield Figure(
            f"simulated_efficiency_n500/gls_with_censoring_point/{name}"
            "[pmiss=0,0.1,0.5,0.9][shape,log_scale]",
            [variance.loc["ML"] / variance.loc[name] for variance in variances],
        )


def figures(quick, plots=None):
    yield from appendix_a()
    yield from table_1()
    yield from asymptotic_efficiency()
    if quick:
        yield from table_2(["p5"])
        return
    yield from table_2()
    yield from simulated_efficiency()
    yield from other_medians()
    measures = main_studies()
    yield from tables_d_e(measures)
    yield from bias(measures)
    yield from variance_against_n(measures)
    if plots:
        save_plots(measures, plots)


if __name__ == "__main__":
    sys.exit(report("jonsson", figures(**read_options(__doc__))))
