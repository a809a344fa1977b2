"""Bennett, Iyer and Jammalamadaka (2017), middle censoring: Tables 1 to 5 and Figures 1 to 3.

The tables are fitted by Newton's method. MiddleCensoredEM refits further samples of each design,
and the largest difference between the two is printed in standard errors.
"""

import sys

import numpy as np
import pandas as pd
from comparison import Figure, panels, read_options, report, seed
from scipy import stats

from skcensor import AFTRegressor, CensoredMLE, MiddleCensoredEM, fit_many
from skcensor.simulation import MiddleCensoring, make_censored, run_study

FAMILIES = {1: "gamma", 2: "weibull", 3: "exponential", 4: "gamma", 5: "weibull"}  # by table
RATES = (1, 1), (0.5, 0.5), (0.5, 1), (1.25, 0.75)  # of each gap's start and width
THETAS = (1, 1, 1), (1, 0, 0), (0, 0, 1)
COVARIATES = stats.bernoulli(0.5), stats.bernoulli(0.5), stats.norm()


def in_paper_terms(family, fits):
    """The paper's a, b and theta: its Weibull is exp(-b t^a), and theta shortens life."""
    scale = fits["scale"] if "scale" in fits else np.exp(fits["intercept"])
    if family == "exponential":
        columns = {"a": 1 / scale}
    else:
        columns = {"a": fits["shape"], "b": scale if family == "gamma" else scale ** -fits["shape"]}
    thetas = {f"theta{j + 1}": -fits[f"x{j}"] for j in range(3) if f"x{j}" in fits}
    return pd.DataFrame(columns | thetas)


def em_difference(newton, design, n_replicates=25):
    """The largest difference between EM and Newton's method, in standard errors."""
    models = {"Newton": newton, "EM": MiddleCensoredEM(newton.distribution)}
    table, fits = run_study(models, n_replicates=n_replicates, return_estimates=True, **design)
    differences = [
        (fits.loc["EM", name] - fits.loc["Newton", name]) / fits.loc["Newton", f"se_{name}"]
        for name in table.loc["Newton"].index
    ]
    return np.abs(differences).max()


def cell(table, n=100, rates=(1, 1), theta=(), n_replicates=1000, plots=None):
    """One column of a table: the mean and MSE of each estimate."""
    family = FAMILIES[table]
    truth = {"a": 1} if family == "exponential" else {"a": 2, "b": 1}
    design = {
        "n_samples": n,
        "distribution": family,
        "censoring": MiddleCensoring(*(stats.expon(scale=1 / rate) for rate in rates)),
        "random_state": seed(table, n, rates, theta),
    } | ({} if family == "exponential" else {"shape": 2})
    name, newton = f"table{table}/n={n}/alpha={rates[0]},beta={rates[1]}", CensoredMLE(family)
    if theta:
        design |= {"coef": -np.array(theta), "features": COVARIATES}
        name, newton = f"table{table}/theta={','.join(map(str, theta))}", AFTRegressor(family)

    _, fits = run_study(newton, n_replicates=n_replicates, return_estimates=True, **design)
    estimates = in_paper_terms(family, fits)
    columns = f"[{','.join(estimates)}]"
    beside = {
        "EM gap, in SE": em_difference(newton, design),
        "failed": fits["status"].ne("ok").sum(),
    }
    yield Figure(f"{name}/mean{columns}", estimates.mean(), beside)
    yield Figure(f"{name}/mse{columns}", ((estimates - [*truth.values(), *theta]) ** 2).mean())
    if n == 500:
        _, y = make_censored(n_replicates=n_replicates, **design)
        yield Figure(f"{name}/mean_censored_fraction", np.mean(y["lower"] < y["upper"]))
    if plots:
        save_qq_plot(estimates, name, plots)


def save_qq_plot(estimates, name, folder):
    title = name.replace("/", ", ")
    with panels(folder, name.replace("/", "_"), title, estimates.shape[1], (3, 3.2)) as row:
        for axes, column in zip(row, estimates, strict=True):
            stats.probplot(estimates[column].dropna(), plot=axes)
            axes.set(title=column, xlabel="Normal quantile", ylabel="Estimate")


def figure_1(n_replicates=1000, plots=None):
    """A fitted gamma against the uncensored data, with the Kolmogorov-Smirnov p-value.

    The paper's one sample was not published, so its p-value is set among those of many. The
    "uncensored data" may be all values before censoring, or the rows that stayed exact.
    """
    rng = np.random.default_rng(seed("figure1"))
    values = rng.gamma(2, size=(n_replicates, 100))
    y = MiddleCensoring(stats.expon(), stats.expon()).censor(values, random_state=rng)
    exact = y["lower"] == y["upper"]
    fits = fit_many(CensoredMLE("gamma"), y)
    levels = stats.gamma.cdf(values, fits[["shape"]], scale=fits[["scale"]])
    for name, kept in ("before_censoring", np.ones_like(exact)), ("exact_rows", exact):
        tests = [stats.ks_1samp(row[k], lambda u: u) for row, k in zip(levels, kept, strict=True)]
        pvalues = np.array([test.pvalue for test in tests])
        shares = [pvalues.mean(), np.mean(pvalues <= 0.433), np.mean(pvalues <= 0.05)]
        yield Figure(f"figure1/ks_pvalues/{name}[mean,share<=0.433,share<=0.05]", shares)

    # The sample to draw is the first that has the paper's 25 censored rows.
    at = np.argmax(exact.sum(axis=1) == 75)
    law = MiddleCensoredEM("gamma").fit(y[at]).distribution_
    pvalue = stats.ks_1samp(values[at], law.cdf).pvalue
    yield Figure("figure1/sample[censored,ks_pvalue]", [1 - exact[at].mean(), pvalue])
    if plots:
        with panels(
            plots, "bennett_figure1", "Gamma, n = 100, 25% middle-censored", 1, (5, 4)
        ) as row:
            stats.ecdf(values[at]).cdf.plot(row[0], label="Values before censoring")
            grid = np.linspace(0, values[at].max(), 200)
            row[0].plot(grid, law.cdf(grid), label="Fitted by EM")
            row[0].set(xlabel="Time", ylabel="Distribution function", xlim=(0, None))
            row[0].legend()


def figures(quick, plots=None):
    # Four times the paper's replicates, so that chance decides none of so many comparisons.
    options = {"n_replicates": 1000 if quick else 4000, "plots": plots}
    for table in 1, 2:
        for n in [100] if quick else [50, 100, 500]:
            for rates in RATES[: 1 if quick else None]:
                yield from cell(table, n, rates, **options)
    for table in [3] if quick else [3, 4, 5]:
        for theta in THETAS[: 1 if quick else None]:
            yield from cell(table, theta=theta, **options)
    if not quick:
        yield from figure_1(plots=plots)


if __name__ == "__main__":
    sys.exit(report("bennett", figures(**read_options(__doc__))))
