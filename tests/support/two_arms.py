"""A two-arm trial taken through its looks by its design alone, with no database."""

import csv
from dataclasses import replace
from datetime import date

from tests.support.designs import parsed
from trialwatch.designs import design_of
from trialwatch.designs.data_cut import CodeBook
from trialwatch.feeds import TreatmentCode, frame_of
from trialwatch.views.allocation import AllocationHistory
from trialwatch.views.looks import DoneLook


def with_test(test, kind="survival", looks=(20, 40), endpoint="", design="", rest="", top=""):
    """A protocol that has no design.efficacy, unless `design` gives one."""
    listed = f"looks = {list(looks)}" if looks else ""
    return (
        f'id = "t"\narms = ["placebo", "active"]\n{top}\n'
        f'[endpoint]\nkind = "{kind}"\ntest = {{ {test} }}\n{endpoint}\n'
        f"[design]\n{listed}\n{design}\n{rest}\n"
    )


class TwoArms:
    def __init__(self, protocol, feed, arms):
        self.design = design_of(parsed(protocol))
        self.done = self.design.results_taken_elsewhere()
        self._cuts = {}
        self.deliver(feed, arms)

    def deliver(self, feed, arms):
        records = {row.pop("subject_id"): row for row in csv.DictReader(feed.splitlines())}
        self._subjects = frame_of(records, self.design.protocol)
        self._book = CodeBook(1, dict(zip(records, map(TreatmentCode, arms), strict=True)), {})

    def cut(self, day):
        cut = self.design.cut(
            self._subjects, date.fromisoformat(day), self._book, AllocationHistory()
        )
        return replace(cut, earlier=dict(self._cuts))

    def look(self, day, *, extra=False):
        """The analysis with that cutoff, which answers every target that it has reached."""
        cut = self.cut(day)
        ahead = self.design.looks_after(self.done)
        met = [each for each in ahead if each.target and each.target <= cut.count] or ahead[:1]
        facts = {"cutoff": cut.cutoff, "events": cut.count, "final": met[-1] is ahead[-1]}
        if extra:
            facts |= {"target": cut.count, "final": False, "extra": True}
        look = DoneLook(**dict(met[-1]) | facts, randomized=len(cut.subjects))
        self.done.append(self.design.analyze(cut, look, self.done))
        self._cuts[look.number] = cut
        return self.done[-1]
