"""Finding public files on disk, or downloading them once."""

import os
import sys
from pathlib import Path

import pooch

from .._errors import InputError
from . import _registry

# A server that is silent for so long is taken to be unreachable.
_TIMEOUT_SECONDS = 30


def _entry(name: str) -> tuple[str, str]:
    """A file's address and checksum."""
    origin = next(origin for origin in _registry.ORIGINS if name in origin.checksums)
    parts = (_registry.SERVER, origin.repository, origin.commit, origin.folder, Path(name).name)
    return "/".join(parts), origin.checksums[name]


def _in_data_dir(name: str) -> Path | None:
    folder = os.environ.get("RGC_DATA_DIR")
    if not folder or not (path := Path(folder).expanduser() / name).is_file():
        return None
    address, checksum = _entry(name)
    if pooch.file_hash(str(path)) != checksum:
        raise InputError(
            f"{path} has the wrong checksum: it is damaged, or another file. "
            f"Replace it with {address}."
        )
    return path


def fetch(*names: str) -> list[Path]:
    """The checked paths of these files, from ``RGC_DATA_DIR`` or else from the user's cache."""
    cache = pooch.create(
        path=pooch.os_cache("rgc_deeptime"),
        base_url="",
        registry={name: _entry(name)[1] for name in names},
        urls={name: _entry(name)[0] for name in names},
    )
    on_screen = sys.stderr.isatty() or "ipykernel" in sys.modules
    downloader = pooch.HTTPDownloader(progressbar=on_screen, timeout=_TIMEOUT_SECONDS)
    paths = []
    for name in names:
        try:
            paths.append(_in_data_dir(name) or Path(cache.fetch(name, downloader=downloader)))
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = "its checksum is wrong" if "SHA256" in str(error) else type(error).__name__
            folder = os.environ.get("RGC_DATA_DIR") or "$RGC_DATA_DIR"
            wanted = "".join(
                f"\n  {Path(folder, other)}  from  {_entry(other)[0]}" for other in names
            )
            raise InputError(
                f"Could not download {name} ({cause}). Try again with a network connection, or set "
                f"RGC_DATA_DIR to a folder and put these files in it:{wanted}"
            ) from error
    return paths
