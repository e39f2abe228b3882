"""Our names for the columns of each data set, and CDISC's titles for them."""

SUBJECT_ID = "subject_id"
COMPETING_ON = "competing_on"
FOLLOW_UP_DATES = (
    *("event_on", COMPETING_ON, "outcome_on"),
    *("dropout_on", "last_seen_on", "reported_on"),
)
DATES = ("enrolled_on", "randomized_on", *FOLLOW_UP_DATES)
EVENT_DETAILS = ("event_status", "reported_on")
EVENT_COLUMNS = ("event_on", *EVENT_DETAILS)
# The field of a subject's record that lists the events of a recurrent endpoint.
EVENT_DATES = "event_dates"
# A subject who has none of these is followed up to the extract's date.
ENDS_OF_FOLLOW_UP = ("event_on", COMPETING_ON, "dropout_on", "last_seen_on")
# It is 0 only if some column could have recorded the subject's death.
DEATH_FLAG = "death_flag"
DIED_ON = "died_on"
# The fields of a subject's record that the list of adverse events fills.
ADVERSE_EVENTS = "adverse_events"
LISTED_DEATH = "listed_death"  # the date of a death that the list shows
# An end of follow-up with a flag, which some files have in place of event_on and last_seen_on.
END_FLAGS = ("event", "censored")
END_AND_FLAGS = ("ended_on", *END_FLAGS)

# The columns of the other data sets.
SINGLE_RECORD_COLUMNS = ("key", "recorded_at", "retract")
CODE_COLUMNS = ("arm", "period")
ADVERSE_EVENT_COLUMNS = ("term", "date", "serious", "grade", "fatal", "ae_outcome")

# Other titles that can mean only one thing.
ALIASES = {
    SUBJECT_ID: ("USUBJID",),
    "site": ("SITEID",),
    "randomized_on": ("randomised_on", "RANDDT"),
    "reported_on": ("event_reported_on",),
    COMPETING_ON: ("competing_event_on",),
    "dropout_reason": ("DCSREAS", "DCDECOD"),
    "censored": ("CNSR",),
    DEATH_FLAG: ("DTHFL",),
    DIED_ON: ("DTHDT", "DTHDTC"),
    "fatal": ("AESDTH",),
    "ae_outcome": ("AEOUT", "outcome"),
    "term": ("AEDECOD", "AETERM"),
    "date": ("ASTDT", "AESTDTC"),
    "serious": ("AESER",),
    "grade": ("AETOXGR", "ATOXGR", "AESEV"),
    "arm": ("TRT01P", "TRTP", "dose_level"),
}
