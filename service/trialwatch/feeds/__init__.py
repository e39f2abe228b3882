"""From the bytes of a user's file to checked records."""

from trialwatch.feeds.codes import TreatmentCode, read_codes
from trialwatch.feeds.columns import FeedLayout
from trialwatch.feeds.extract import Feed, read_feed
from trialwatch.feeds.frame import to_frame
from trialwatch.feeds.table import File

__all__ = ["Feed", "FeedLayout", "File", "TreatmentCode", "read_codes", "read_feed", "to_frame"]
