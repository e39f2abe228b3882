"""Several tables, and several rows of one subject, made into one record a subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from trialwatch.feeds import adam, records
from trialwatch.feeds.cells import Cells
from trialwatch.feeds.columns import DEATH_FLAG, DIED_ON, SUBJECT_ID
from trialwatch.feeds.records import Record
from trialwatch.feeds.table import FileTable, misspelled_ids
from trialwatch.store.snapshots import Records

# A column that a merged file replaces takes these with it.
_DEPENDENT = {"event_on": ("event_status", "reported_on"), DEATH_FLAG: (DIED_ON,)}
_FURTHER = "they are further rows of a subject, whose first event and last contact count"


@dataclass(frozen=True)
class Part:
    """One table, read. A faulty id is blank."""

    table: FileTable
    cells: Cells
    ids: list[str]

    def rows(self) -> Iterator[tuple[int, str, Record]]:
        names, numbers = [*self.cells], self.table.sheet.numbers
        for row, id_, *values in zip(numbers, self.ids, *self.cells.values(), strict=True):
            if id_:
                yield row, id_, {k: v for k, v in zip(names, values, strict=True) if v}

    def by_subject(self) -> dict[str, Record]:
        found: dict[str, Record] = {}
        for row, id_, record in self.rows():
            if found.setdefault(id_, record) is not record:
                self.table.remarks.merged[_FURTHER] += 1
                for fault in records.absorb(found[id_], record, repeated=True):
                    self.table.fault(row, *fault)
        return found


def joined(
    parts: Sequence[Part], given: set[str], earlier: Records, *, lists_subjects: bool
) -> dict[str, Record]:
    """Return the records of the first part's subjects if it lists them, or else of the earlier.

    What is not `given` is kept from the earlier records.
    """
    replaced = given.union(*(_DEPENDENT.get(name, ()) for name in given))
    if not any(DIED_ON in part.cells or DEATH_FLAG in part.table.used for part in parts):
        replaced -= {DEATH_FLAG, DIED_ON}  # a disposition adds deaths, and takes none away
    found: dict[str, Record] = {
        id_: {k: v for k, v in earlier.get(id_, {}).items() if k not in replaced}
        for id_ in (filter(None, parts[0].ids) if lists_subjects else earlier)
    }
    first = parts[0].table
    for part in parts:
        own = part.by_subject()
        if part is not parts[0] and adam.is_adtte(first):
            _leave_out_strays(part, own, found, first)
            if first.reads("randomized_on", "STARTDT"):
                _replace_starts(own, found, first)
        elif not own.keys() <= found.keys():
            _refuse_strays(part, found)
        for id_, record in own.items():
            if id_ not in found:
                continue
            if not found[id_]:
                found[id_] = record
                continue
            for fault in records.absorb(found[id_], record, repeated=False):
                part.table.fault(part.table.sheet.numbers[part.ids.index(id_)], *fault)
    return found


def _refuse_strays(part: Part, found: Records) -> None:
    meant = misspelled_ids(part.ids, found)
    for row, id_ in zip(part.table.sheet.numbers, part.ids, strict=True):
        if id_ and id_ not in found:
            hint = f" Did you mean {meant[id_]}?" if id_ in meant else ""
            part.table.fault(row, SUBJECT_ID, f"{id_} is not among the enrolled subjects.{hint}")


def _leave_out_strays(part: Part, own: dict[str, Record], found: Records, adtte: FileTable) -> None:
    """ADSL has subjects whom ADTTE rightly lacks, such as screen failures."""
    if misspelled := misspelled_ids(own, found):
        for row, id_ in zip(part.table.sheet.numbers, part.ids, strict=True):
            if id_ in misspelled:
                cause = f"{id_} is spelled {misspelled[id_]} in {adtte.file}. Use one spelling."
                part.table.fault(row, SUBJECT_ID, cause)
    strays = own.keys() - found.keys()
    part.table.remarks.left_out[f"their subjects are not in {adtte.file}"] += len(strays)
    adam.note_unmatched(found, adtte, own, part.table)


def _replace_starts(own: dict[str, Record], found: dict[str, Record], adtte: FileTable) -> None:
    """STARTDT, which may be the first dose, gives way to another table's date of randomization."""
    differing = 0
    for id_ in own.keys() & found.keys():
        if day := own[id_].get("randomized_on"):
            differing += found[id_].get("randomized_on", day) != day
            found[id_]["randomized_on"] = day
    adam.note_other_starts(differing, adtte)
