"""Whether a result would stand if withdrawals were informative (Liu 2016, chapter 1)."""
