# What nlme and DoseFinding give on three public trials. The figures are kept in
# tests/monitoring/test_outside_programs.py, which sets rits beside them.
#
#     Rscript benchmarks/outside_programs.R FOLDER
#
# FOLDER holds dia_hamd17.csv, cdisc_adas.csv and ibs.csv.

suppressPackageStartupMessages({
  library(nlme)
  library(DoseFinding)
})
folder <- commandArgs(trailingOnly = TRUE)[1]
read_trial <- function(name) read.csv(file.path(folder, name))

# MMRM by REML, with an unstructured covariance. Each dose minus the control, at the last visit.
mmrm_at_last_visit <- function(name, control) {
  trial <- read_trial(name)
  trial <- trial[!is.na(trial$value), ]
  trial$arm <- relevel(factor(trial$arm), control)
  trial$position <- as.integer(factor(trial$visit))
  trial$visit <- relevel(factor(trial$visit), as.character(max(trial$visit)))
  fit <- gls(value ~ visit * (arm + baseline), trial,
             correlation = corSymm(form = ~ position | id),
             weights = varIdent(form = ~ 1 | visit))
  cat("\nMMRM on", name, "\n")
  print(round(summary(fit)$tTable[paste0("arm", levels(trial$arm)[-1]), 1:2, drop = FALSE], 3))
}

# The multiple contrast test, with rits's default shapes and no covariates.
contrast_test <- function(name) {
  trial <- read_trial(name)
  trial$dose <- match(trial$arm, c("placebo", paste0("dose", 1:4))) - 1
  shapes <- Mods(emax = 4 * c(0.05, 0.25), sigEmax = c(4 * 0.4, 3), linear = NULL, doses = 0:4)
  set.seed(1)
  test <- MCTtest(dose, efficacy, trial, models = shapes,
                  mvtcontrol = mvtnorm.control(maxpts = 1e6, abseps = 1e-4))
  cat("\nMCTtest on", name, "\n")
  print(round(c(test$tStat), 3))
  cat("adjusted one-sided p:", round(min(attr(test$tStat, "pVal")), 4), "\n")
}

cat(R.version.string, "with nlme", format(packageVersion("nlme")),
    "and DoseFinding", format(packageVersion("DoseFinding")), "\n")
mmrm_at_last_visit("dia_hamd17.csv", "PLACEBO")
mmrm_at_last_visit("cdisc_adas.csv", "Placebo")
contrast_test("ibs.csv")
