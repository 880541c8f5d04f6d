"""From a file, folder, glob or URL to files on this machine."""

import glob
import logging
import re
import tempfile
import time
from pathlib import Path, PurePath

from netsir.errors import InputError, NetsirError
from netsir.read import limits

TIMEOUT_SECONDS = 30.0
DEADLINE_SECONDS = 900.0
BACKOFF_SECONDS = (1.0, 2.0, 4.0)
TRANSIENT_STATUSES = (408, 425, 429)
DATA_SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".parquet"}
    | {".xlsx", ".xls", ".ods", ".gz", ".bz2", ".xz", ".zip"}
)
URL = re.compile(r"(\b[a-z][a-z0-9+.-]{0,15}://)(\S*?)(?=['\")\],.:;]*(?:\s|$))", re.IGNORECASE)
USER_AND_PASSWORD = re.compile(r"^[^/:?[]*:(?!\d+[/?])[^@]*@([^/?]*@)?|^[^/?]*@")


class TransientError(Exception):
    """A failure of the network or the server, which may pass."""


def redact(text: str) -> str:
    """The text without the user, password and query values of any URL in it."""

    def redact_url(url: re.Match[str]) -> str:
        address, mark, query = USER_AND_PASSWORD.sub("", url[2]).partition("?")
        names = [part[: part.find("=") + 1] + "***" for part in query.split("&") if part]
        return url[1] + address.partition("#")[0] + mark + "&".join(names)

    return URL.sub(redact_url, text)


def redact_record(record: logging.LogRecord) -> bool:
    record.msg, record.args = redact(record.getMessage()), ()
    return True


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def is_data_file(path: PurePath) -> bool:
    """Whether a member of a folder or archive is to be read."""
    hidden = path.name.lower().startswith((".", "~$", "readme", "license", "licence"))
    return path.suffix.lower() in DATA_SUFFIXES and not hidden


def fetch(role: str, location: str, scratch: Path) -> dict[str, Path]:
    """The files at a location, by name. Downloads and pipes are saved in `scratch`."""
    name = redact(location.replace(" ", "%20")) if "://" in location else location
    if is_url(location):
        found = {name: download(location, name, scratch)}
    elif Path(location).is_fifo():
        found = {name: drain(Path(location), scratch)}
    else:
        found = {str(path): path for path in local_files(role, location, name)}
    size = sum(path.stat().st_size for path in found.values())
    limits.check_limit(name, size, limits.FILE_BYTES, "bytes")
    return found


def local_files(role: str, location: str, name: str) -> list[Path]:
    path = Path(location).expanduser()
    if path.is_file():
        return [path]
    if location and path.is_dir():
        found = [member for member in path.iterdir() if is_data_file(member)]
        problem = "the folder holds no data file"
    else:
        found = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
        problem = "no such file"
    if files := sorted(filter(Path.is_file, found)):
        return files
    raise InputError(f"{name}: {problem}. Give --{role} a file, folder, glob or http(s) URL.")


def scratch_file(scratch: Path) -> Path:
    scratch.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(dir=scratch)) / "input"


def drain(pipe: Path, scratch: Path) -> Path:
    target = scratch_file(scratch)
    with pipe.open("rb") as stream:
        target.write_bytes(stream.read(limits.FILE_BYTES + 1))
    return target


def download(url: str, name: str, scratch: Path) -> Path:
    logging.getLogger("httpx").addFilter(redact_record)
    target = scratch_file(scratch)
    for pause in (0.0, *BACKOFF_SECONDS):
        time.sleep(pause)
        try:
            download_once(url, name, target)
        except TransientError as error:
            cause = str(error)
        else:
            return target
    raise NetsirError(
        f"{name}: no download in {len(BACKOFF_SECONDS) + 1} tries ({cause}). "
        "Try again later, or pass a local copy."
    )


def download_once(url: str, name: str, target: Path) -> None:
    import httpx

    deadline = time.monotonic() + DEADLINE_SECONDS
    try:
        with (
            httpx.stream("GET", url, timeout=TIMEOUT_SECONDS, follow_redirects=True) as response,
            target.open("wb") as stream,
        ):
            answer = f"the server answered {response.status_code} {response.reason_phrase}"
            if response.is_server_error or response.status_code in TRANSIENT_STATUSES:
                raise TransientError(answer)
            if not response.is_success:
                raise InputError(f"{name}: {answer}. Check the URL and its credentials.")
            declared = int(response.headers.get("content-length", 0))
            limits.check_limit(name, declared, limits.FILE_BYTES, "bytes")
            for chunk in response.iter_bytes():
                limits.check_limit(name, stream.tell() + len(chunk), limits.FILE_BYTES, "bytes")
                stream.write(chunk)
                if time.monotonic() > deadline:
                    raise TransientError(f"not finished after {DEADLINE_SECONDS:g} s")
    except (httpx.InvalidURL, httpx.UnsupportedProtocol, httpx.TooManyRedirects, UnicodeError):
        raise InputError(f"{name}: not a URL that leads to a file.") from None
    except httpx.RequestError as error:
        raise TransientError(redact(f"{type(error).__name__}: {error}")) from None
