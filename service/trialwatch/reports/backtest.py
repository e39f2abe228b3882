"""A backtest: forecasts made as of past days, held against what then happened."""

from trialstats.forecast.backtesting import Backtest
from trialwatch.reports.expected_dates import interval_cell
from trialwatch.reports.tables import Table, TableBuilder
from trialwatch.wording import counted


def accuracy_sentence(backtest: Backtest) -> str:
    """Return how often the intervals held the true date, and how large the errors were."""
    held = sum(forecast.held for forecast in backtest.forecasts)
    made = len(backtest.forecasts)
    return (
        f"The 90% interval held the true date in {held} of {counted(made, 'forecast')}. The median "
        f"error was {backtest.median_error:.0%} of the time left, and the interval score "
        f"{backtest.score:.2f}."
    )


def backtest_table(backtest: Backtest) -> Table:
    table = TableBuilder(backtest.forecasts)
    table.text("Forecast on", lambda forecast: str(forecast.as_of))
    table.numeric("Events", lambda forecast: f"{forecast.events:,}")
    table.numeric("Target", lambda forecast: f"{forecast.target:,}")
    table.text("Expected", lambda forecast: str(forecast.median or "may never"))
    table.text("90% interval", interval_cell)
    table.text("Came true", lambda forecast: str(forecast.came_true))
    table.numeric("Error", lambda forecast: f"{forecast.error:+.0%}")
    table.text("Held", lambda forecast: "yes" if forecast.held else "no")
    return table.build()
