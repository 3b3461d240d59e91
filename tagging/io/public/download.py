"""Downloads the public sources into the cache. Nothing else in the project uses the internet."""

import time
from collections.abc import Callable, Sequence
from urllib.parse import quote

import pooch
import requests

from tagging.errors import InputError, RunError
from tagging.io.public import sources

BASE_URL = "https://raw.githubusercontent.com"
#: Seconds to wait for a connection, and then for each piece of a file.
_PATIENCE = (3.05, 15)
#: Seconds to wait before each further try.
_PAUSES = (0.5, 2.0)
#: pooch reports a wrong checksum as a ValueError.
_FAULTS = (requests.RequestException, ValueError)


def fetch(base_url: str | None, say: Callable[[str], None]) -> None:
    """Get each source that is missing or damaged, from ``base_url/repository/commit/path``.

    pooch downloads to a temporary file and moves it into place only if its checksum is right.
    """
    base = (base_url or BASE_URL).rstrip("/")
    if not base.lower().startswith(("http:", "https:")):
        raise InputError(f"The base URL must start with http:// or https://, not '{base}'.")
    wanted = [source for source in sources.manifest().values() if _is_wanted(source)]
    pooch.get_logger().setLevel("WARNING")
    faults = []
    for place, source in enumerate(wanted, start=1):
        say(f"Downloading {source.file} ({place} of {len(wanted)})")
        try:
            _download(base, source, _PAUSES)
        except _FAULTS as error:
            faults.append(f"{source.file}: {_cause(error, base)}")
            if isinstance(error, requests.ConnectionError | requests.Timeout):
                faults[-1] += " No further file was tried."
                break
    if faults:
        raise RunError(
            "The download failed. Verified files are kept; run `tagging fetch` again, or name a "
            "mirror with --base-url.\n  " + "\n  ".join(faults)
        )
    say(f"All {len(sources.manifest())} public data files are present and verified.")


def _download(base: str, source: sources.Source, pauses: Sequence[float]) -> None:
    try:
        pooch.retrieve(
            f"{base}/{source.repository}/{source.commit}/{quote(source.path)}",
            known_hash=source.sha256,
            fname=source.file,
            path=sources.cache_folder(),
            downloader=pooch.HTTPDownloader(timeout=_PATIENCE, chunk_size=65_536),
        )
        return
    except _FAULTS as error:
        if not (pauses and _may_pass(error)):
            raise
    time.sleep(pauses[0])
    _download(base, source, pauses[1:])


def _may_pass(error: Exception) -> bool:
    if isinstance(error, requests.HTTPError):
        return error.response.status_code >= 500 or error.response.status_code in (408, 429)
    return not isinstance(error, requests.exceptions.SSLError)


def _cause(error: Exception, base: str) -> str:
    root: BaseException = error
    while inner := root.__cause__ or root.__context__:
        root = inner
    match error:
        case requests.HTTPError():
            return f"the server answered {error.response.status_code}."
        case requests.exceptions.ChunkedEncodingError():
            return "the connection was cut."
        case requests.exceptions.SSLError():
            return (
                f"the certificate of {base} could not be verified ({root}). If your network "
                "inspects traffic, set REQUESTS_CA_BUNDLE to your institute's certificate file."
            )
        case requests.exceptions.ProxyError():
            return f"the proxy failed ({root}). Check the setting HTTPS_PROXY."
        case requests.RequestException():
            return f"{base} does not answer ({root})."
    return "the checksum is not the manifest's, so it was discarded."


def _is_wanted(source: sources.Source) -> bool:
    file = sources.locate(source.file)
    if file is None:
        return True
    if file.parent == sources.cache_folder():
        return sources.sha256(file) != source.sha256
    sources.path(source.file)  # A wrong file in the user's own folder is reported, not replaced.
    return False
