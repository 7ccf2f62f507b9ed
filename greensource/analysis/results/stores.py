"""Where a run's parts are kept: in a folder, or at a URL that fsspec can open.

A store can be sent to a worker. Names inside it are paths with forward slashes.
"""

from __future__ import annotations

import re
import shutil
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING
from urllib.parse import unquote

from greensource.analysis.results.files import draft_name, reading, write_bytes, writing
from greensource.errors import GreensourceError, InputError, WriteError

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

# A password may hold a slash or an @. Only digits and a slash after the colon make it a port.
_LOGIN = re.compile(r"(?<=://)(?P<login>[^/:@]*:(?!\d+/).*|[^/]*)@")
_QUERY = re.compile(r"\?(?P<query>.*?)(?=::|$)")
# In Azure's URLs, what stands before the @ is a container.
_CONTAINER = re.compile(r"\b(abfss?|wasbs?|az)://[^/:@]+@")


def without_credentials(url: str) -> str:
    """A URL without its user, password and query.

    >>> without_credentials("sftp://ann:p@ss/word@files.example:22/runs?token=abc")
    'sftp://files.example:22/runs'
    """
    without_login = url if _CONTAINER.search(url) else _LOGIN.sub("", url)
    return _QUERY.sub("", without_login)


def _secrets(url: str) -> list[str]:
    """What an error message must not repeat."""
    found = [login["login"].rpartition(":")[2] for login in _LOGIN.finditer(url)]
    found += [query["query"] for query in _QUERY.finditer(url)]
    return [spelling for secret in found if secret for spelling in (secret, unquote(secret))]


class Store(ABC):
    """A folder of files. Its `str` says where it is, and holds no credentials.

    A failure to write is a `WriteError`, and a failure to read an `InputError`.
    """

    @abstractmethod
    def inside(self, folder: str) -> Store:
        """The store that is a folder of this one."""

    @abstractmethod
    def make(self) -> None:
        """Create this folder and those above it, where they do not exist."""

    @abstractmethod
    def write(self, name: str, content: bytes) -> None:
        """Write a file under another name, and then give it its own."""

    @abstractmethod
    def open(self, name: str) -> AbstractContextManager[IO[bytes]]:
        """A file to read. Whatever goes wrong while it is open is blamed on it."""

    @abstractmethod
    def has(self, name: str) -> bool: ...

    @abstractmethod
    def names(self) -> list[str]:
        """What this folder holds, if it exists."""

    @abstractmethod
    def remove(self, names: Sequence[str]) -> None:
        """Remove these files, where they still exist."""

    @abstractmethod
    def remove_all(self) -> None:
        """Remove this folder with whatever it holds."""


class Folder(Store):
    """A folder on a disk. Its path is made absolute, since workers start elsewhere."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser().absolute()

    def __str__(self) -> str:
        return str(self.path)

    def inside(self, folder: str) -> Folder:
        return Folder(self.path / folder)

    def make(self) -> None:
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)

    def write(self, name: str, content: bytes) -> None:
        write_bytes(self.path / name, content)

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        with reading(self.path / name) as path, path.open("rb") as file:
            yield file

    def has(self, name: str) -> bool:
        with reading(self.path / name) as path:
            return path.exists()

    def names(self) -> list[str]:
        return [path.name for path in self.path.glob("*")]

    def remove(self, names: Sequence[str]) -> None:
        for name in names:
            with writing(self.path / name):
                (self.path / name).unlink(missing_ok=True)

    def remove_all(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


class _Connection:
    """The file system behind a URL. Each process that is sent this connects for itself."""

    def __init__(self, url: str) -> None:
        self.url = url

    def __reduce__(self) -> tuple[type[_Connection], tuple[str]]:
        return _Connection, (self.url,)

    def hiding_secrets(self, error: Exception) -> str:
        message = str(error) or type(error).__name__
        for secret in _secrets(self.url):
            message = message.replace(secret, "***")
        return message.rstrip(".")

    @cached_property
    def opened(self) -> tuple[AbstractFileSystem, str]:
        """The file system, and the URL's path in it."""
        try:
            import fsspec
        except ImportError:
            raise InputError('Storage at a URL needs fsspec: pip install ".[cluster]"') from None
        try:
            # A cached instance would be shared by threads, which not every file system allows.
            system, path = fsspec.core.url_to_fs(self.url, skip_instance_cache=True)
        except Exception as error:
            raise InputError(
                f"Cannot open the storage {without_credentials(self.url)}: "
                f"{self.hiding_secrets(error)}."
            ) from None
        return system, path.rstrip("/")


class Remote(Store):
    """A folder at a URL. Its file system may raise anything, so every error is translated."""

    def __init__(self, connection: _Connection, folder: str = "") -> None:
        self._connection = connection
        self._folder = folder

    def __str__(self) -> str:
        return without_credentials(self._connection.url).rstrip("/") + self._folder

    def inside(self, folder: str) -> Remote:
        return Remote(self._connection, f"{self._folder}/{folder}")

    @contextmanager
    def _at(self, name: str, writes: bool = False) -> Iterator[tuple[AbstractFileSystem, str]]:
        system, root = self._connection.opened
        suffix = f"/{name}" if name else ""
        try:
            # Other processes write here too.
            system.invalidate_cache()
            yield system, f"{root}{self._folder}{suffix}"
        except GreensourceError:
            raise
        except Exception as error:
            reason = self._connection.hiding_secrets(error)
            if writes:
                raise WriteError(f"Cannot write {self}{suffix}: {reason}.") from None
            raise InputError(f"Cannot read {self}{suffix}: {reason}.") from None

    def make(self) -> None:
        with self._at("", writes=True) as (system, path):
            system.makedirs(path, exist_ok=True)

    def write(self, name: str, content: bytes) -> None:
        with self._at(name, writes=True) as (system, path):
            folder, _, own_name = path.rpartition("/")
            draft = f"{folder}/{draft_name(own_name)}"
            system.pipe_file(draft, content)
            system.mv(draft, path)

    @contextmanager
    def open(self, name: str) -> Iterator[IO[bytes]]:
        # Reading ahead would fetch the columns that other workers sum up.
        with self._at(name) as (system, path), system.open(path, cache_type="none") as file:
            yield file

    def has(self, name: str) -> bool:
        with self._at(name) as (system, path):
            return bool(system.exists(path))

    def names(self) -> list[str]:
        with self._at("") as (system, path):
            paths = system.ls(path, detail=False) if system.exists(path) else []
            return [PurePosixPath(each).name for each in paths]

    def remove(self, names: Sequence[str]) -> None:
        for name in names:
            with self._at(name, writes=True) as (system, path), suppress(FileNotFoundError):
                system.rm(path)

    def remove_all(self) -> None:
        with self._at("", writes=True) as (system, path), suppress(FileNotFoundError):
            system.rm(path, recursive=True)


def store_at(location: str | Path) -> Store:
    """The store at a path or a URL. Nothing is connected to until it is used."""
    if isinstance(location, Path) or "://" not in location:
        return Folder(location)
    connection = _Connection(location)
    if location.startswith(("file://", "local://")):
        _, path = connection.opened
        return Folder(path or "/")
    return Remote(connection)
