"""The extract: the blinded list of all subjects, with their dates and results."""

from trialwatch.feeds.extract.reading import Feed, feed_of, read_feed, record_warnings

__all__ = ["Feed", "feed_of", "read_feed", "record_warnings"]
