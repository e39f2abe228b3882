# The CPU seconds that rpact takes for each task of sequential.py, warm.
suppressMessages(library(rpact))
invisible(setLogLevel("DISABLED"))
seconds <- function(work) {
  work()
  cat(median(replicate(3, sum(system.time(work())[1:2]))), "\n")
}
for (binding in c(FALSE, TRUE)) seconds(function() getDesignGroupSequential(
  kMax = 5, alpha = 0.025, beta = 0.1, typeOfDesign = "asOF", typeBetaSpending = "bsOF",
  bindingFutility = binding
))
seconds(function() getAnalysisResults(
  getDesignGroupSequential(typeOfDesign = "asOF", informationRates = c(0.5, 0.75, 1)),
  getDataset(overallEvents = c(100, 150, 200), overallLogRanks = c(-1.5, -2, -2.4)),
  directionUpper = FALSE
))
cat(as.character(packageVersion("rpact")), "\n")
