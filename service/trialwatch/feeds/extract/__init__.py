"""The extract: the blinded list of all subjects, with their dates and results."""

from trialwatch.feeds.extract.reading import Feed, feed_of, read_feed

__all__ = ["Feed", "feed_of", "read_feed"]
