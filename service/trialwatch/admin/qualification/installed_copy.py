"""What is installed, and whether it is as it was packed."""

import base64
import hashlib
import platform
import re
import sqlite3
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import trialstats
import trialwatch
from trialwatch.admin.qualification.checks import Check, checked

_PACKAGES = [Path(str(package.__file__)).resolve().parent for package in (trialstats, trialwatch)]
_AS_PACKED = {"group": "installation", "name": "Files", "expected": "Each has the wheel's hash."}


def machine() -> dict[str, str]:
    return {
        "Host": platform.node(),
        "System": platform.platform(),
        "Python": f"{platform.python_implementation()} {platform.python_version()}",
        "SQLite": sqlite3.sqlite_version,
        "Installed in": str(_PACKAGES[1]),
    }


def libraries() -> dict[str, str]:
    """Those that Trialwatch names, and that are there."""
    found = {}
    for requirement in metadata.requires("trialwatch") or ():
        if not re.search("extra == .dev.", requirement):
            with suppress(metadata.PackageNotFoundError):
                name = re.split(r"[^\w.-]", requirement)[0]
                found[name] = metadata.version(name)
    return dict(sorted(found.items()))


def check_files() -> Check:
    """Against the record that the installer kept, if it is that of the code which is running."""
    recorded = {
        path: file.hash
        for file in metadata.files("trialwatch") or ()
        if file.hash and any(map((path := Path(file.locate()).resolve()).is_relative_to, _PACKAGES))
    }
    if not recorded:
        detail = "This copy was not installed from a wheel."
        return Check.model_validate(_AS_PACKED | {"outcome": "not checked", "detail": detail})

    def problem() -> str | None:
        changed = [p for p, hash_ in recorded.items() if _hash_of(p, hash_.mode) != hash_.value]
        changed += [path for path in _sources() if path not in recorded]
        return f"Changed, missing or added: {', '.join(map(_name, changed))}." if changed else None

    return checked(problem, **_AS_PACKED)


def _hash_of(path: Path, algorithm: str) -> str | None:
    if not path.is_file():
        return None
    digest = hashlib.new(algorithm, path.read_bytes()).digest()
    return base64.urlsafe_b64encode(digest).decode().rstrip("=")


def fingerprint() -> str:
    """The same for the same code, wherever it is installed."""
    listing = "".join(f"{_name(path)} {_hash_of(path, 'sha256')}\n" for path in _sources())
    return hashlib.sha256(listing.encode()).hexdigest()


def _sources() -> list[Path]:
    return [path for package in _PACKAGES for path in sorted(package.rglob("*.py"))]


def _name(path: Path) -> str:
    package = next(filter(path.is_relative_to, _PACKAGES))
    return path.relative_to(package.parent).as_posix()
