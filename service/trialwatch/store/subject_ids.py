"""Telling when two spellings of an id are the same subject's."""


def id_key(subject_id: str) -> str:
    """Return what two ids share if they differ only in case or spacing.

    An erased subject is stored as a hash of this, so it must not change.
    """
    return "".join(subject_id.casefold().split())
