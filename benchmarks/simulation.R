# The CPU seconds that rpact takes for the design of simulation.py, warm, and what it finds.
suppressMessages(library(rpact))
invisible(setLogLevel("DISABLED"))
events <- c(134, 267, 400)
design <- getDesignGroupSequential(informationRates = events / 400, typeOfDesign = "asOF")
simulate <- function(trials) getSimulationSurvival(
  design, hazardRatio = 0.75, lambda2 = log(2) / 365, accrualTime = c(0, 730),
  maxNumberOfSubjects = 600, plannedEvents = events, directionUpper = FALSE,
  maxNumberOfIterations = trials, seed = 1
)
invisible(simulate(100))
spent <- system.time(found <- simulate(as.integer(commandArgs(TRUE)[1])))
cat(sum(spent[1:2]), found$overallReject, found$expectedNumberOfEvents, "\n")
cat(as.character(packageVersion("rpact")), "\n")
