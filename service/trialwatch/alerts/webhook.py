"""Webhooks, signed as the Standard Webhooks specification says."""

import asyncio
import base64
import hmac
import json
import logging
import os
import socket
import ssl
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from ipaddress import ip_address

import httpx2

from trialwatch.alerts.addresses import Address, check_target
from trialwatch.alerts.message import DeliveryError, Message, NotSetUpError
from trialwatch.alerts.payloads import payload
from trialwatch.settings import Settings

DEADLINE_SECONDS = 15.0
_BUSY = (429, 502, 503, 504)
_LONGEST_WAIT = timedelta(days=1)

# These log each request's URL, which is often a secret, and so how many were sent.
for _library in ("httpx2", "httpcore2"):
    logging.getLogger(_library).setLevel(logging.WARNING)


def send(message: Message, settings: Settings) -> None:
    """Post one notice. Only a 2xx answer counts; a redirect is not followed."""
    assert message.recipient.webhook
    keys = _signing_keys(message.recipient.secret_env) if message.recipient.secret_env else []
    try:
        url = httpx2.URL(message.recipient.webhook)
        host = url.raw_host.decode()
        found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    except (OSError, ValueError, httpx2.InvalidURL):
        raise DeliveryError("The webhook's host name does not resolve.") from None
    addresses = list(dict.fromkeys(ip_address(entry[4][0]) for entry in found))
    check_target(url.scheme, host, addresses, settings.webhook_allow)

    body = json.dumps(payload(message), allow_nan=False).encode()
    # Receivers hold the timestamp against their own clock, so this is never a replay's clock.
    now = datetime.now(UTC)
    signature = _signature(message.id, now, body, keys) if keys else {}
    headers = {"content-type": "application/json", **signature}
    try:
        # httpx's own timeout is for each read, so a receiver that drips could hold us forever.
        answer = asyncio.run(
            asyncio.wait_for(_post(url, addresses, headers, body), DEADLINE_SECONDS)
        )
    except TimeoutError:
        raise DeliveryError("The webhook did not answer in time.", wait=timedelta()) from None
    except (httpx2.HTTPError, OSError) as error:
        secure = "CERTIFICATE_VERIFY_FAILED" not in str(error)
        why = "could not be reached" if secure else "has a certificate that is not trusted"
        raise DeliveryError(f"The webhook {why}.") from None
    if not answer.is_success:
        status = answer.status_code
        wait = _retry_after(answer.headers.get("retry-after", ""), now) if status in _BUSY else None
        raise DeliveryError(f"The webhook answered {status}.", permanent=status == 410, wait=wait)


async def _post(
    url: httpx2.URL, addresses: list[Address], headers: dict[str, str], body: bytes
) -> httpx2.Response:
    """Connect to an address that was checked, not to whatever the name resolves to next."""
    connect = httpx2.Timeout(None, connect=DEADLINE_SECONDS / len(addresses))
    trusted = ssl.create_default_context() if url.scheme == "https" else True
    async with httpx2.AsyncClient(trust_env=False, timeout=connect, verify=trusted) as client:
        for address in addresses:
            request = client.build_request(
                "POST",
                url.copy_with(host=str(address)),
                headers={**headers, "host": url.netloc.decode()},
                content=body,
                extensions={"sni_hostname": url.raw_host.decode()},
            )
            try:
                answer = await client.send(request, stream=True)
            except (httpx2.ConnectError, httpx2.ConnectTimeout):
                if address == addresses[-1]:
                    raise
            else:
                await answer.aclose()
                break
    return answer


def _signing_keys(variable: str) -> list[bytes]:
    """Several secrets, separated by spaces, each sign a message; that allows rotation."""
    try:
        secrets = os.environ.get(variable, "").split()
        keys = [base64.b64decode(s.removeprefix("whsec_") + "==") for s in secrets]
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
    """The header holds seconds or a date."""
    try:
        if header.isdecimal():
            return min(timedelta(seconds=int(header)), _LONGEST_WAIT)
        return min(parsedate_to_datetime(header) - now, _LONGEST_WAIT)
    except (ValueError, TypeError, OverflowError):
        return timedelta()
