"""A Gmsh of our own, in another process.

Gmsh has one set of options for the whole process, and no safe way to reset them. Starting it also
changes PATH, PYTHONPATH, the locale, the stack limit and the handling of SIGPIPE for good.
"""

import pickle
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from ..errors import MeshError


@contextmanager
def own_gmsh() -> Iterator[Any]:
    """Yield what works like the module ``gmsh``, initialised and with its default options."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("gmsh_server.py"))]
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log
        )
        try:
            connection = _Connection(process, log)
            connection.exchange(sys.path)
            yield _Name(connection, ())
        finally:
            process.kill()
            with suppress(OSError), _without_sigpipe():
                process.communicate()


@contextmanager
def _without_sigpipe() -> Iterator[None]:
    """Once the user has started a Gmsh here, writing to one that crashed would end this process."""
    if not hasattr(signal, "SIGPIPE"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})
    try:
        yield
    finally:
        if signal.SIGPIPE in signal.sigpending():
            signal.sigwait({signal.SIGPIPE})
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Connection:
    def __init__(self, process: Any, log: IO[bytes]) -> None:
        self._process, self._log = process, log
        self._callback: Any = None
        self._is_in_step = True

    def call(self, names: tuple[str, ...], arguments: Any, keywords: dict[str, Any]) -> Any:
        """A function among the arguments stays here, and Gmsh calls back for its values."""
        if not self._is_in_step:  # this is the tidying up after a crash or Ctrl-C
            return None
        self._callback = next(filter(callable, arguments), self._callback)
        arguments = [... if callable(each) else each for each in arguments]
        self._is_in_step = False
        kind, content = self.exchange((names, arguments, keywords))
        while kind == "callback":
            kind, content = self.exchange(self._callback(*content))
        self._is_in_step = True
        if kind == "error":
            raise MeshError(f"Gmsh could not mesh the geometry: {content}")
        return content

    def exchange(self, message: Any) -> tuple[str, Any]:
        try:
            with _without_sigpipe():
                pickle.dump(message, self._process.stdin)
                self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self._process.kill()
            status = self._process.wait()
            self._log.seek(0)
            last = self._log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise MeshError(f"Gmsh crashed with status {status}. {last:.300}".strip()) from None


class _Name:
    """A function of Gmsh's API, or a namespace such as ``model.mesh``."""

    def __init__(self, connection: _Connection, names: tuple[str, ...]) -> None:
        self._connection, self._names = connection, names

    def __getattr__(self, name: str) -> "_Name":
        return _Name(self._connection, (*self._names, name))

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._connection.call(self._names, arguments, keywords)
