"""Files and pictures as methods of a mesh. The layers that do the work are imported on call."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from ..support.dispatch import dispatch_to_methods, drawing_module
from ..support.files import PathLike


class Shortcuts:
    """What scikit-fem's users call on a mesh to store it or to see it."""

    def save(
        self,
        filename: PathLike,
        point_data: Mapping[str, ArrayLike] | None = None,
        cell_data: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        """Write the mesh with its names and data, as `save` does.

        Parameters
        ----------
        filename
            Its suffix chooses the format: ``.vtu``, ``.vtk``, ``.vem``, ``.off`` or ``.obj``.
        point_data
            Further named arrays, ``(nvertices, ...)``.
        cell_data
            Further named arrays, ``(nelements, ...)``. Each may be alone in a list, as
            scikit-fem wants it.
        """
        if isinstance(cell_data, Mapping):
            cell_data = {name: _out_of_list(values) for name, values in cell_data.items()}
        import_module("skfem_vem.io").save(filename, self, point_data, cell_data)

    @classmethod
    def load(
        cls, filename: PathLike, *, weld: bool = True, repair: bool = True, curved: bool = False
    ) -> Any:
        """Read a mesh, as `load` does. Its arrays are in ``point_data`` and ``cell_data``.

        Parameters
        ----------
        filename
            A file in any format that `load` reads.
        weld, repair, curved
            As for `load`.

        Returns
        -------
        Mesh
            Of the file's dimension, whichever class this was called on.
        """
        return import_module("skfem_vem.io").load(filename, weld=weld, repair=repair, curved=curved)

    def draw(self, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Draw the edges in scikit-fem's style; in 3D, those on the boundary.

        Parameters
        ----------
        visuals
            Only ``"matplotlib"``. The package ``vem.plot`` also draws with pyvista.
        **kwargs
            The options of ``skfem.visuals.matplotlib.draw``, such as ``ax``, ``color``,
            ``node_numbering``, ``facet_numbering`` and ``element_numbering``, and in 2D
            ``boundaries_only``, ``boundaries`` and ``subdomain``.

        Returns
        -------
        matplotlib.axes.Axes
            With a method ``show``.
        """
        return drawing_module(visuals).draw_mesh(self, **kwargs)

    def plot(self, x: ArrayLike, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Colour the mesh in scikit-fem's style; in 3D, its boundary.

        Parameters
        ----------
        x
            A value for each vertex, ``(nvertices,)``, or else for each cell, ``(nelements,)``.
            In 2D, vectors ``(2, nvertices)``, flattened or not, are drawn as arrows.
        visuals
            Only ``"matplotlib"``.
        **kwargs
            The options of ``skfem.visuals.matplotlib.plot``, such as ``ax``, ``cmap``, ``vmin``,
            ``vmax`` and ``colorbar``, and in 2D ``shading`` and ``levels``.

        Returns
        -------
        matplotlib.axes.Axes
            With a method ``show``.
        """
        return drawing_module(visuals).plot_mesh(self, x, **kwargs)

    def plot3(self, x: ArrayLike, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Draw values on a 2D mesh as a landscape.

        Parameters
        ----------
        x
            A value for each vertex, ``(nvertices,)``, or else for each cell, ``(nelements,)``.
        visuals
            Only ``"matplotlib"``.
        **kwargs
            The options of ``skfem.visuals.matplotlib.plot3``: ``ax`` and ``cmap``.

        Returns
        -------
        matplotlib.axes.Axes
            With a method ``show``.
        """
        return drawing_module(visuals).plot3_mesh(self, x, **kwargs)


def _out_of_list(values: Any) -> Any:
    is_wrapped = isinstance(values, list) and len(values) == 1 and hasattr(values[0], "__len__")
    return values[0] if is_wrapped else values


dispatch_to_methods(Shortcuts)
