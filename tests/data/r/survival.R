# Writes survival.json: what R's survival package gives for the data sets that skcensor ships.
# From the root of a clone, with the packages survival and jsonlite:
#     Rscript tests/data/r/survival.R
library(survival)

DATA_SETS <- c("diabetic_nephropathy", "galaxolide", "motorettes", "rossi", "shock_absorbers")
FAMILIES <- c("weibull", "exponential", "lognormal", "loglogistic")
PROBABILITIES <- c(0.1, 0.5, 0.9)
CONTROL <- survreg.control(maxiter = 200, rel.tolerance = 1e-13)

# Row numbers spread evenly over the data.
spread_rows <- function(table, count) round(seq(1, nrow(table), length.out = count))

# survreg wants NA for an open end.
as_surv <- function(table) {
  lower <- ifelse(table$lower > 0, table$lower, NA)
  upper <- ifelse(is.finite(table$upper), table$upper, NA)
  Surv(lower, upper, type = "interval2")
}

# The figures of one fit, as scipy would name them. Rows are counted from 0.
survreg_figures <- function(family, table) {
  covariates <- setdiff(names(table), c("lower", "upper"))
  table$y <- as_surv(table)
  formula <- reformulate(c("1", covariates), "y")
  fit <- survreg(formula, table, dist = family, control = CONTROL, model = TRUE)
  errors <- unname(sqrt(diag(vcov(fit))))
  slopes <- 1 + seq_along(covariates)

  figures <- list(
    distribution = family,
    log_likelihood = fit$loglik[2],
    scale = exp(unname(coef(fit)[1])),
    se_log_scale = errors[1],
    coef = I(unname(coef(fit)[slopes])),
    se_coef = I(errors[slopes])
  )
  if (family != "exponential") {
    figures$shape <- if (family == "lognormal") fit$scale else 1 / fit$scale
    figures$se_shape <- figures$shape * errors[length(errors)]  # R's is that of log(fit$scale).
  }

  rows <- spread_rows(table, 2)
  quantiles <- predict(fit, table[rows, ], type = "quantile", p = PROBABILITIES, se.fit = TRUE)
  figures$quantiles <- list(
    rows = rows - 1, p = PROBABILITIES, fit = c(t(quantiles$fit)), se = c(t(quantiles$se.fit))
  )
  rows <- spread_rows(table, 12)
  if (family %in% c("weibull", "exponential")) {
    # survreg overstates the best likelihood of an interval of width w under the extreme value
    # law: it has log(1 - exp(-exp(w))) for log(1 - exp(-w)). Those rows are left out here, and
    # tests/inference/test_residuals.py checks them by a direct search.
    is_interval <- table$y[, "status"] == 3
    rows <- rows[!is_interval[rows]]
  }
  figures$residuals <- list(rows = rows - 1, values = unname(residuals(fit, "deviance")[rows]))
  figures
}

# The curve without covariates, at up to 12 event times, with 95% log-log limits.
kaplan_meier_figures <- function(table) {
  fit <- survfit(Surv(lower, is.finite(upper)) ~ 1, table, conf.type = "log-log")
  columns <- c("time", "n.risk", "n.event", "surv", "std.err", "lower", "upper")
  curve <- as.data.frame(summary(fit)[columns])
  names(curve) <- c("time", "n_risk", "n_event", "survival", "se", "ci_lower", "ci_upper")
  as.list(curve[unique(spread_rows(curve, 12)), ])
}

data_set_figures <- function(name) {
  table <- read.csv(file.path("skcensor", "datasets", "data", paste0(name, ".csv")))
  figures <- list(fits = lapply(FAMILIES, survreg_figures, table))
  if (all(table$lower == table$upper | table$upper == Inf)) {
    figures$kaplan_meier <- kaplan_meier_figures(table)
  }
  figures
}

result <- list(
  source = paste0(R.version.string, ", survival ", packageVersion("survival"), ", by survival.R"),
  data_sets = sapply(DATA_SETS, data_set_figures, simplify = FALSE)
)
jsonlite::write_json(
  result, "tests/data/r/survival.json", auto_unbox = TRUE, digits = I(13), pretty = TRUE
)
