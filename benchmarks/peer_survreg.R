# Seconds that survival::survreg takes: for one fit with a Wald quantile, a 2,000-resample bootstrap, and a large file.
library(survival)
files <- commandArgs(trailingOnly = TRUE)
prepare <- function(path) transform(read.csv(path), x = 1 / (8.617333262e-5 * (celsius + 273.15)), failed = status == "failed")
use <- data.frame(x = 1 / (8.617333262e-5 * 403.15))
fit <- function(data) survreg(Surv(time, failed) ~ x, data, weights = count, dist = "lognormal")
b10 <- function(data, se) predict(fit(data), use, type = "uquantile", p = 0.1, se.fit = se)
seconds <- function(job) system.time(job)[["elapsed"]]

data <- prepare(files[1])
invisible(b10(data, TRUE))
one <- seconds(for (i in 1:500) b10(transform(data, time = time * (1 + i / 1e4)), TRUE)) / 500

model <- fit(data)
units <- data[rep(seq_len(nrow(data)), data$count), ]
end <- ave(units$time, units$celsius, FUN = max)
centre <- predict(model, units, type = "lp")
units$count <- 1
bootstrap <- seconds(for (i in 1:2000) {
  life <- rlnorm(nrow(units), centre, model$scale)
  units$time <- pmin(life, end)
  units$failed <- life <= end
  suppressWarnings(b10(units, FALSE))
})
alone <- seconds(for (i in 1:2000) fit(data))

large <- prepare(files[2])
cat(one, bootstrap, alone, seconds(b10(large, TRUE)))
