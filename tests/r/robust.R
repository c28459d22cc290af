library(survival)
show <- function(name, values) cat(name, ": ", paste(signif(values, 9), collapse = ", "), "\n", sep = "")

# tests/core/intervals/test_influence.py: robust standard errors at times 2, 5 and 9.
d <- read.csv("wards.csv")
d$row <- seq_len(nrow(d))
at <- c(2, 5, 9)
for (late in c(FALSE, TRUE)) for (unit in c("row", "ward")) {
  d$start <- d$entry * late
  d$unit <- d[[unit]]
  name <- paste(if (late) "late entry," else "no entry,", "by", unit)
  any <- survfit(Surv(start, time, status > 0) ~ 1, d, weights = w, cluster = unit, robust = TRUE)
  rows <- findInterval(at, any$time)
  show(paste(name, "survival"), any$std.err[rows] * if (any$logse) any$surv[rows] else 1)
  show(paste(name, "cumulative hazard"), any$std.chaz[rows])
  # With several causes, survival 3.5-3 ignores `cluster` beside `id`. So its influences of each
  # row, which are per unit of weight and begin with the start, are summed here.
  causes <- survfit(Surv(start, time, factor(status)) ~ 1, d, weights = w, id = row, influence = TRUE)
  rows <- findInterval(at, causes$time)
  summed <- sqrt(colSums(rowsum(d$w * causes$influence.pstate[, rows + 1, 2], d$unit)^2))
  if (unit == "row") stopifnot(all.equal(unname(summed), causes$std.err[rows, 2]))
  show(paste(name, "incidence"), summed)
}
