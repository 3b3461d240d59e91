"""Downloads the public sources into the cache. Nothing else in the project uses the internet."""

import logging
from collections.abc import Callable
from urllib.parse import quote, urlsplit

import pooch
import requests

from tagging.errors import InputError, RunError
from tagging.io.public import sources

BASE_URL = "https://raw.githubusercontent.com"
#: Seconds to wait for a connection, and then for each piece of a file.
_PATIENCE = (3.05, 15)


def fetch(base_url: str | None, say: Callable[[str], None]) -> None:
    """Get each source that is missing or damaged, from ``base_url/repository/commit/path``.

    pooch downloads to a temporary file and moves it into place only if its checksum is right.
    """
    base = (base_url or BASE_URL).rstrip("/")
    if urlsplit(base).scheme not in ("http", "https"):
        raise InputError(f"The base URL must start with http:// or https://, not '{base}'.")
    wanted = [source for source in sources.manifest().values() if _is_wanted(source)]
    pooch.get_logger().setLevel(logging.WARNING)
    faults = []
    for place, source in enumerate(wanted, start=1):
        say(f"Downloading {source.file} ({place} of {len(wanted)})")
        try:
            pooch.retrieve(
                f"{base}/{source.repository}/{source.commit}/{quote(source.path)}",
                known_hash=f"sha256:{source.sha256}",
                fname=source.file,
                path=sources.cache_folder(),
                downloader=pooch.HTTPDownloader(timeout=_PATIENCE, chunk_size=2**16),
            )
        except requests.HTTPError as error:
            faults.append(f"{source.file}: the server answered {error.response.status_code}")
        except requests.exceptions.ChunkedEncodingError:
            faults.append(f"{source.file}: the connection was cut")
        except requests.RequestException:
            faults.append(f"{source.file}: {base} does not answer, so no further file was tried")
            break
        except ValueError:
            faults.append(f"{source.file}: the checksum is not the manifest's, so it was discarded")
    if faults:
        raise RunError(
            "The download failed. Verified files are kept; run `tagging fetch` again, or name a "
            "mirror with --base-url.\n  " + "\n  ".join(faults)
        )
    say(f"All {len(sources.manifest())} public data files are present and verified.")


def _is_wanted(source: sources.Source) -> bool:
    file = sources.locate(source.file)
    if file is None:
        return True
    if file.parent == sources.cache_folder():
        return sources.sha256(file) != source.sha256
    sources.path(source.file)  # A wrong file in the user's own folder is reported, not replaced.
    return False
