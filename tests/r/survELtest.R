library(survival)
library(survELtest)
options(digits = 10)

# test_reference_values.py: the stochastic order statistic, then the equality statistic.
for (name in c("oropharynx", "larynx")) {
  d <- read.csv(paste0(name, ".csv"))
  d$group <- as.integer(factor(d$group))  # survELtest needs groups numbered from 1
  for (sided in 1:2) {
    cat(name, supELtest(Surv(d$time, d$status) ~ d$group, sided = sided)$teststat, "\n")
  }
}
