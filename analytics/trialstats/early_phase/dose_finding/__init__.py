"""Phase I: the highest dose that is tolerated. Doses count from 1, upward."""
