# The figures that tests/simulation/test_mcp_mod.py holds, from R's DoseFinding.
#
#   Rscript benchmarks/dosefinding.R
#
# Sizes are for 80% power at one-sided 2.5%, with a residual sd of 1 and 5% dropout.
suppressMessages(library(DoseFinding))
set.seed(1)
precise <- mvtnorm.control(maxpts = 300000, abseps = 1e-4)

shapes <- function(doses) {
  top <- max(doses)
  Mods(emax = c(0.05, 0.25) * top, sigEmax = c(0.4 * top, 3), linear = NULL, doses = doses)
}

size <- function(doses, means, ratio) {
  contrasts <- optContr(shapes(doses), w = ratio)
  # Straight lines between the doses' true means, as a model that powMCT takes.
  truth <- Mods(linInt = means[-1] / max(means), doses = doses, maxEff = max(means))
  power <- function(n) {
    results <- 0.95 * n
    S <- diag(sum(ratio) / (ratio * results))
    df <- round(results) - length(doses) - 1  # one covariate
    powMCT(contrasts, alpha = 0.025, altModels = truth, S = S, df = df)
  }
  uniroot(function(n) power(n) - 0.8, c(60, 300), tol = 0.2)$root
}

scenarios <- list(
  "hair-loss" = list(doses = c(0, 10, 30, 50, 60, 75), means = c(0, 0, 0.43, 0.61, 0.61, 0.71)),
  "lung" = list(doses = c(0, 12.5, 25, 50, 100), means = c(0, 0.25, 0.4, 0.55, 0.65))
)
for (name in names(scenarios)) {
  doses <- scenarios[[name]]$doses
  for (control in 1:2) {
    ratio <- c(control, rep(1, length(doses) - 1))
    n <- size(doses, scenarios[[name]]$means, ratio)
    cat(sprintf("%s at %s needs %.1f\n", name, paste(ratio, collapse = ":"), n))
  }
}

# One small trial's test, with a covariate. Its results come from a formula, so they need no file.
i <- 0:35
dose <- c(0, 0, 10, 25, 50, 100)[i %% 6 + 1]
x <- cos(3 * i)
trial <- data.frame(dose, x, y = dose / (dose + 20) + 0.5 * x + sin(i^2))
test <- MCTtest(dose, y, trial, shapes(unique(dose)), addCovars = ~x, mvtcontrol = precise)
cat("t:", sprintf("%.4f", test$tStat), "\np:", sprintf("%.5f", min(attr(test$tStat, "pVal"))), "\n")
