"""The forecast of a total count of events, of which a subject may have many."""
