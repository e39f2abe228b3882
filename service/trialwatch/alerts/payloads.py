"""A webhook's body as plain JSON, for Slack or for Teams. None reads a user's text as markup."""

import html

from trialwatch.alerts.message import Message


def payload(message: Message) -> dict[str, object]:
    formats = {"json": _json, "slack": _slack, "teams": _teams}
    return formats[message.recipient.format](message)


def _json(message: Message) -> dict[str, object]:
    notice = message.notice
    return {"type": notice.type, "timestamp": message.raised_at.isoformat(), "data": notice.data}


def _slack(message: Message) -> dict[str, object]:
    text = "\n".join([message.subject, *message.paragraphs])
    return {"text": html.escape(text, quote=False), "mrkdwn": False}


def _teams(message: Message) -> dict[str, object]:
    """Return a card for a Workflows URL. A TextRun, unlike a TextBlock, is not Markdown."""
    runs = [{"type": "TextRun", "text": message.subject, "weight": "Bolder"}]
    runs += [{"type": "TextRun", "text": text} for text in message.paragraphs]
    body = [{"type": "RichTextBlock", "inlines": [run]} for run in runs]
    card = {"type": "AdaptiveCard", "version": "1.4", "body": body}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}
