"""Collections for ParaView: an index file, and a folder with one grid for each time."""

import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from xml.sax.saxutils import quoteattr

from numpy.typing import ArrayLike

from ..data.functions import as_numbers
from ..errors import ProblemError
from ..support.files import PathLike, replacing
from ..support.reporting import require_number
from .results import CellData, PointData, Results, Savable
from .vtu_writer import write_vtu


class Series:
    """A ``.pvd`` collection that grows as a run goes on, and is complete after every `add`.

    ``adapt(..., callback=series.add)`` writes each step with all parts of its estimate.

    Parameters
    ----------
    path
        The file to open in ParaView, with the suffix ``.pvd``. The grids go into the folder
        ``<name>_files`` beside it. The first `add` replaces any collection of this name.
    subdivide
        Show the polynomials inside the cells, as for `save`. By default a function is written at
        the vertices.

    Examples
    --------
    >>> import tempfile
    >>> from skfem_vem.generate import squares
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     series = Series(f"{folder}/run.pvd")
    ...     series.add(squares(2), time=0.0)
    ...     series.add(squares(4), time=0.5)
    >>> series
    <Series: 2 grids in run.pvd>
    """

    def __init__(self, path: PathLike, *, subdivide: bool | int = False) -> None:
        self.path, self._subdivide = Path(path).absolute(), subdivide
        if self.path.suffix.lower() != ".pvd":
            raise ProblemError(f"A series needs the suffix .pvd, unlike {self.path.name}.")
        self._folder = self.path.with_name(f"{self.path.stem}_files")
        self._times: list[float] = []

    def add(
        self,
        mesh_or_solution: Savable,
        time: float | None = None,
        *,
        point_data: PointData = None,
        cell_data: CellData = None,
    ) -> None:
        """Write one more grid, and list it in the collection. Its mesh may differ from the others.

        Parameters
        ----------
        mesh_or_solution
            A mesh, a `Solution`, a `Basis`, or a `Step` or `History` with its indicators.
        time
            It must be later than that of the previous grid. By default it is the time of a
            solution from `evolve`, or else the number of grids so far: 0, 1, 2 and so on.
        point_data, cell_data
            Dicts from names to arrays ``(nvertices, ...)`` and ``(nelements, ...)``. As for `save`,
            the first may hold dof vectors, and the second may be an `Estimate`.
        """
        with self._writing() as pending:
            self._write_grid(pending, Results(mesh_or_solution, point_data, cell_data), time)

    @contextmanager
    def _writing(self) -> Iterator[ExitStack]:
        """Put the grids in place only when all are written, and the index last."""
        times = list(self._times)
        try:
            with replacing(self.path) as index, ExitStack() as pending:
                self._folder.mkdir(exist_ok=True)
                yield pending
                index.write_text(self._index(), encoding="utf-8")
        except BaseException:
            self._times = times
            with suppress(OSError):
                self._folder.rmdir()
            raise

    def _write_grid(self, pending: ExitStack, results: Results, time: float | None) -> None:
        number = len(self._times)
        if time is None and results.solution is not None:
            time = results.solution.time
        time = require_number("time", number if time is None else time, -1e300, 1e300)
        if time <= max(self._times[-1:], default=-math.inf):
            raise ProblemError(f"Times must rise, but {time} follows {self._times[-1]}.")
        temporary = pending.enter_context(replacing(self._folder / f"{number:04}.vtu"))
        write_vtu(temporary, *results.grid(self._subdivide))
        self._times.append(time)

    def _index(self) -> str:
        files = (quoteattr(f"{self._folder.name}/{k:04}.vtu") for k in range(len(self._times)))
        lines = map('    <DataSet timestep="{!r}" file={}/>\n'.format, self._times, files)
        return (
            '<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n  <Collection>\n'
            f"{''.join(lines)}  </Collection>\n</VTKFile>\n"
        )

    def __repr__(self) -> str:
        return f"<Series: {len(self._times)} grids in {self.path.name}>"


def write_collection(
    path: Path,
    frames: Iterable[tuple[Savable, CellData]],
    times: ArrayLike | None,
    subdivide: bool | int,
) -> None:
    series = Series(path, subdivide=subdivide)
    given = [] if times is None else as_numbers(times, "times").ravel().tolist()
    with series._writing() as pending:
        for number, (item, cell_data) in enumerate(frames):
            if times is not None and number == len(given):
                raise ProblemError(f"There are more items than the {len(given)} times.")
            series._write_grid(
                pending, Results(item, None, cell_data), given[number] if given else None
            )
        if len(series._times) < max(len(given), 1):
            raise ProblemError(f"There are only {len(series._times)} items to write.")
