"""From the bytes of a user's file to checked records."""

from trialwatch.feeds.codes import Code, read_codes
from trialwatch.feeds.frame import to_frame
from trialwatch.feeds.subjects import Feed, Layout, read_feed

__all__ = ["Code", "Feed", "Layout", "read_codes", "read_feed", "to_frame"]
