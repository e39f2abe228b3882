"""Sending a message to a webhook, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import os
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime

from trialwatch.alerts.message import DeliveryError, Message, NotSetUpError
from trialwatch.alerts.outbound.addresses import AddressNotAllowedError
from trialwatch.alerts.outbound.requests import (
    HttpTarget,
    NoAnswerError,
    UnreachableError,
    UntrustedCertificateError,
)
from trialwatch.alerts.payloads import payload
from trialwatch.settings import Settings
from trialwatch.store.due_times import LONGEST_RETRY_WAIT

DEADLINE_SECONDS = 15.0
_BUSY = (429, 502, 503, 504)
_UNAUTHORIZED = (401, 403, 407)
_GONE = 410


def send(message: Message, settings: Settings) -> None:
    """Post one notice. Only a 2xx status counts; a redirect is not followed."""
    assert message.recipient.webhook
    keys = _signing_keys(message.recipient.secret_env) if message.recipient.secret_env else []
    body = json.dumps(payload(message), allow_nan=False).encode()
    body += b" " * message.padding(len(body))
    # Receivers hold the timestamp against their own clock, so this is never a replay's clock.
    now = datetime.now(UTC)
    signature = _signature(message.id, now, body, keys) if keys else {}
    headers = {"content-type": "application/json", **signature}
    target = HttpTarget(message.recipient.webhook, settings.webhook_allow, DEADLINE_SECONDS)
    try:
        response = target.post(headers, body)
    except (AddressNotAllowedError, UntrustedCertificateError) as error:
        raise NotSetUpError(f"The webhook {error}.") from None
    except UnreachableError as error:
        silent = isinstance(error, NoAnswerError)
        raise DeliveryError(f"The webhook {error}.", wait=timedelta() if silent else None) from None
    if response.status in _UNAUTHORIZED:
        raise NotSetUpError(
            f"The webhook answered {response.status}. "
            "Check its address, and that both ends have the same signing secret."
        )
    why = f"The webhook answered {response.status}."
    if response.status in _BUSY:
        raise DeliveryError(why, wait=_retry_after(response.headers.get("retry-after", ""), now))
    if not 200 <= response.status < 300:
        raise DeliveryError(why, permanent=response.status == _GONE)


def _signing_keys(variable: str) -> list[bytes]:
    """Return the keys that a variable holds. Several, separated by spaces, allow rotation."""
    try:
        secrets = os.environ.get(variable, "").split()
        keys = [base64.b64decode(secret.removeprefix("whsec_") + "==") for secret in secrets]
    except ValueError:
        keys = []
    if not keys or not all(keys) or not all(secret.startswith("whsec_") for secret in secrets):
        raise NotSetUpError(f"{variable} must hold the signing secret: whsec_, then base64.")
    return keys


def _signature(id_: str, now: datetime, body: bytes, keys: list[bytes]) -> dict[str, str]:
    timestamp = str(int(now.timestamp()))
    signed = f"{id_}.{timestamp}.".encode() + body
    digests = (base64.b64encode(hmac.digest(key, signed, "sha256")).decode() for key in keys)
    return {
        "webhook-id": id_,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{digest}" for digest in digests),
    }


def _retry_after(header: str, now: datetime) -> timedelta:
    """Return the wait that a Retry-After header asks for, in seconds or by a date."""
    try:
        if header.isdecimal():
            return min(timedelta(seconds=int(header)), LONGEST_RETRY_WAIT)
        return min(parsedate_to_datetime(header) - now, LONGEST_RETRY_WAIT)
    except (ValueError, TypeError, OverflowError):
        return timedelta()
