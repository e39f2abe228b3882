"""All that can be seen of an installation without its key, for the shuffle tests."""

import re
from dataclasses import dataclass


@dataclass
class Observer:
    new_desk: object
    hooks: object
    mailbox: object
    caplog: object

    @property
    def recipients(self):
        return "".join(
            server.recipient(audience)
            for server in (self.hooks, self.mailbox)
            for audience in ("open", "closed", "randomization")
        )

    def fresh_desk(self):
        for record in (self.hooks.requests, self.mailbox.messages, self.caplog):
            record.clear()
        return self.new_desk()

    def after_a_run(self, desk, trial):
        commands = ("run", "run --json", f"status {trial}", f"status {trial} --json", "trial list")
        seen = [desk.run(*command.split()) for command in commands]
        desk.run("report", trial, "--out", "open.html")
        return [*seen, (desk.folder / "open.html").read_text()]

    def visible(self, desk, seen):
        ours, mail = ("trialwatch", "httpx", "httpcore", "asyncio"), self.mailbox.received
        subjects = {message["subject"].partition("] ")[2] for message in mail("closed")}
        return {
            "commands and reports": seen,
            "webhooks": [(r.id, r.body) for r in self.hooks.requests if r.path == "/open"],
            "mail": [message.as_string() for message in without_peer(mail("open"))],
            # Any closed notice between looks has this one.
            "subjects of closed mail": subjects - {"For the committee"},
            "log": [r.getMessage() for r in self.caplog.records if r.name.startswith(ours)],
            "database": shape_of(desk.dump()),
        }


def without_peer(messages):
    for message in messages:
        del message["X-Peer"]
    return messages


def shape_of(tables):
    """Every stored value. Of a ciphertext or its digest, only the length counts."""

    def visible(row, column):
        value = row[column]
        if isinstance(value, bytes) or column == "key_id":
            return len(value)
        of_ciphertext = row.get("chain") == "closed" and isinstance(value, str)
        return re.sub("[0-9a-f]{64}", "digest", value) if of_ciphertext else value

    return {
        name: [{column: visible(row, column) for column in row} for row in rows]
        for name, rows in tables.items()
    }
