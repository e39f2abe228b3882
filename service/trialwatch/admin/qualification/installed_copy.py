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
from trialwatch.admin.qualification.checks import Check, run_check

_PACKAGES = [Path(str(package.__file__)).resolve().parent for package in (trialstats, trialwatch)]


def machine() -> dict[str, str]:
    return {
        "Host": platform.node(),
        "System": platform.platform(),
        "Python": f"{platform.python_implementation()} {platform.python_version()}",
        "SQLite": sqlite3.sqlite_version,
        "Installed in": str(_PACKAGES[1]),
    }


def libraries() -> dict[str, str]:
    """The version of each installed library that Trialwatch requires, but for developers' tools."""
    versions = {}
    for requirement in metadata.requires("trialwatch") or ():
        if re.search("extra == .dev.", requirement):
            continue
        name = re.split(r"[^\w.-]", requirement)[0]
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return dict(sorted(versions.items()))


def check_files() -> Check:
    """Check the running code against the hashes that its installer recorded, if there are any."""
    name = "Files"
    expected = "Each has the wheel's hash."
    recorded = _recorded_hashes()
    if not recorded:
        return Check(
            group="installation",
            name=name,
            expected=expected,
            outcome="not checked",
            detail="This copy was not installed from a wheel.",
        )

    def find_problem() -> str | None:
        changed = [
            path for path, hash_ in recorded.items() if _hash_of(path, hash_.mode) != hash_.value
        ]
        added = [path for path in _sources() if path not in recorded]
        if not (changed or added):
            return None
        return f"Changed, missing or added: {', '.join(map(_relative_name, changed + added))}."

    return run_check(find_problem, group="installation", name=name, expected=expected)


def _recorded_hashes() -> dict[Path, metadata.FileHash]:
    """The installer's hash of each file, as far as its record is of the code that is running."""
    recorded = {}
    for file in metadata.files("trialwatch") or ():
        path = Path(file.locate()).resolve()
        if file.hash and any(path.is_relative_to(package) for package in _PACKAGES):
            recorded[path] = file.hash
    return recorded


def _hash_of(path: Path, algorithm: str) -> str | None:
    if not path.is_file():
        return None
    digest = hashlib.new(algorithm, path.read_bytes()).digest()
    return base64.urlsafe_b64encode(digest).decode().rstrip("=")


def fingerprint() -> str:
    """A SHA-256 of the code, which is the same wherever it is installed."""
    listing = "".join(f"{_relative_name(path)} {_hash_of(path, 'sha256')}\n" for path in _sources())
    return hashlib.sha256(listing.encode()).hexdigest()


def _sources() -> list[Path]:
    return [path for package in _PACKAGES for path in sorted(package.rglob("*.py"))]


def _relative_name(path: Path) -> str:
    package = next(filter(path.is_relative_to, _PACKAGES))
    return path.relative_to(package.parent).as_posix()
