"""The outbox, and the channels by which it is emptied."""
