# Writes the files in this folder. From the repository's root:
#     Rscript tests/data/files/written/write.R
library(haven)
eyes <- read.csv("data/retinopathy.csv")
setwd("tests/data/files/written")
eyes <- eyes[c("time1", "event1", "time2", "event2", "age", "type")]

saveRDS(transform(eyes, type = factor(type)), "eyes.rds")
write_xpt(eyes, "eyes.xpt", version = 5)
write_sas(eyes, "eyes.sas7bdat")
eyes$type <- labelled(match(eyes$type, c("adult", "juvenile")), c(adult = 1L, juvenile = 2L))
eyes$event1 <- labelled(eyes$event1, c(censored = 0L, blind = 1L))
write_dta(eyes, "eyes.dta")
write_sav(eyes, "eyes.sav")

# Four synthetic claims, with dates, value labels and special missing values.
day <- as.Date("2024-02-28")
claims <- data.frame(
  opened = day + c(0, 0, 0, 0),
  first = day + c(0, 2, NA, 6),
  second = as.POSIXct("2024-02-28", tz = "UTC") + 86400 * c(NA, 3, 4, 5),
  closed = day + c(6, 6, 6, 6),
  a = c(1.5, 2.5, 3.5, 4.5),
  b = c(5.5, 8.5, 6.5, 7.5),
  dx = c("250.1", "250.10", "250.1", "007"),
  arm = labelled(c(2, 1, 2, 10), c(placebo = 1, low = 2, high = 10)),
  status = labelled(c(0, 1, 0, 0), c(dead = 0, censored = 1)),
  answer = labelled(c(1, 2, 1, 1), c(Yes = 1, No = 2)),
  age = labelled(c(30, 999, 50, 60), c(unknown = 999))
)
tagged <- function(tag) {
  asked <- structure(c(as.numeric(day) + 0:1, tagged_na(tag), NA), class = "Date")
  cbind(claims, score = c(1, tagged_na(tag), 3, 4), asked = asked)
}
write_dta(tagged("a"), "claims.dta")
write_xpt(zap_labels(tagged("A")), "claims.xpt")
write_sas(zap_labels(tagged("A")), "claims.sas7bdat")
claims$score <- labelled_spss(c(1, -9, 3, 4), c(refused = -9), na_values = -9)
claims$wait <- hms::hms(hours = 24 * claims$a)
write_sav(claims, "claims.sav")

claims$wait <- as.difftime(claims$a / 7, units = "weeks")
claims$group <- factor(c("10 mg", "5 mg", NA, "5 mg"), c("5 mg", "10 mg"))
claims$seen <- c(TRUE, FALSE, NA, TRUE)
claims$town <- c("Qu\u00e9bec", NA, "NA", "Lyon")
claims$tokyo <- as.POSIXct("2024-02-29", tz = "Asia/Tokyo") + 86400 * 0:3
claims$local <- .POSIXct(as.numeric(claims$second), "")
claims$nested <- list(1, "a", NULL, 1:3)
claims$grid <- matrix(1:8, 4)
claims$row <- 1:4
saveRDS(claims, "claims.rds", compress = "xz")
save(claims, day, file = "claims.RData", compress = "bzip2")
saveRDS(list(1, 2), "list.rds")
