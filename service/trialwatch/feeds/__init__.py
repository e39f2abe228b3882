"""Reading the data that a trial delivers: from the bytes of a user's file to checked records.

Each data set has a module or a folder of its own: the extract of subjects, treatment codes,
adverse events and single records. What their readers share is in `parsing`.
"""

from trialwatch.feeds.extract import Feed, read_feed
from trialwatch.feeds.feed_layout import FeedLayout
from trialwatch.feeds.frame import frame_of, to_frame
from trialwatch.feeds.parsing.file_table import File
from trialwatch.feeds.treatment_codes import TreatmentCode, read_codes

__all__ = [
    "Feed",
    "FeedLayout",
    "File",
    "TreatmentCode",
    "frame_of",
    "read_codes",
    "read_feed",
    "to_frame",
]
