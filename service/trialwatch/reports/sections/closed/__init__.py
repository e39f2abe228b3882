"""The sections that show results by arm, for the committee and its statistician only."""
