"""The Poisson problem with u = sin(pi x) sin(pi y) ..., as each contestant sets it up.

Each function does what is not timed, building the mesh, and returns the work that is. That gives
the matrix, the load, the fixed dofs, and the points of the first dofs, which are vertex values.
"""

import numpy as np
import skfem
from scipy.sparse import coo_array
from skfem.models import laplace

import skfem_vem as vem


def exact(x):
    return np.sin(np.pi * x).prod(axis=0)


def source(x):
    return len(x) * np.pi**2 * exact(x)


@skfem.LinearForm
def load(v, w):
    return source(w.x) * v


def ours(mesh, degree):
    def work():
        basis = vem.Basis(mesh, vem.ElementVEM(degree))
        matrix = vem.asm(laplace, basis) + vem.stabilization(basis)
        return matrix, vem.asm(load, basis), basis.get_dofs, mesh.p

    return work


def scikit_fem(mesh, degree):
    """Take about as many dofs as we have, on triangles."""
    ticks = np.linspace(0, 1, round(np.sqrt(dof_count(mesh, degree)) / degree))
    triangles = skfem.MeshTri.init_tensor(ticks, ticks)
    _ = triangles.t2f

    def work():
        basis = skfem.Basis(triangles, getattr(skfem, f"ElementTriP{degree}")())
        return laplace.assemble(basis), load.assemble(basis), basis.get_dofs, triangles.p

    return work


def dof_count(mesh, degree):
    return mesh.nvertices + (degree - 1) * (mesh.nfacets + degree * mesh.nelements // 2)


def polydim(mesh, degree):
    """In 3D the mesh must be `cubes`. Its loop over compiled local spaces is its fastest way."""
    from pypolydim import gedim
    from pypolydim import polydim as package

    tools, dim = package.pde_tools, mesh.dim()
    settings = gedim.GeometryUtilitiesConfig()
    settings.tolerance1_d, settings.tolerance2_d, settings.tolerance3_d = 1e-12, 1e-14, 1e-15
    geometry, storage = gedim.GeometryUtilities(settings), gedim.MeshMatrices()
    grid = gedim.MeshMatricesDAO(storage)
    (_fill_polygons if dim == 2 else _fill_cubes)(gedim.MeshUtilities(), grid, mesh)
    spaces = getattr(tools, f"local_space_pcc_{dim}_d")
    measure = getattr(tools.mesh.pde_mesh_utilities, f"compute_mesh_{dim}_d_geometry_data")
    condition = tools.do_fs.DOFsManager.MeshDOFsInfo.BoundaryInfo
    conditions = {}
    for marker in range(27):  # it numbers the corners, edges and sides of a box
        conditions[marker] = condition(
            getattr(condition.BoundaryTypes, "strong" if marker else "none")
        )
        conditions[marker].marker = marker

    def work(_alive=(settings, storage)):  # the C++ objects only borrow these
        shapes, manager = measure(geometry, grid), tools.do_fs.DOFsManager()
        element = spaces.create_reference_element(spaces.MethodTypes.vem_pcc, degree)
        numbering = getattr(manager, f"create_do_fs_{dim}_d")(
            spaces.set_mesh_do_fs_info(element, grid, conditions),
            tools.mesh.MeshMatricesDAO_mesh_connectivity_data(grid),
        )
        tables = manager.compute_cells_do_fs_indices(numbering, dim)
        pairs = zip(tables.cells_do_fs_global_index, tables.cells_do_fs_local_index, strict=True)
        equation, size = tools.equations.EllipticEquation(), numbering.number_do_fs
        vector, entries = np.zeros(size), []
        for cell, (outer, inner) in enumerate(pairs):
            outer, inner = np.array(outer, int), np.array(inner, int)
            local = spaces.create_local_space(*[1e-12, 1e-14, 1e-15][:dim], shapes, cell, element)
            rule = spaces.internal_quadrature(element, local)
            weights, slopes = rule.weights, spaces.basis_functions_derivative_values(element, local)
            block = equation.compute_cell_diffusion_matrix(np.ones(len(weights)), slopes, weights)
            block = block + spaces.stabilization_matrix(element, local)
            values = spaces.basis_functions_values(element, local)
            vector[outer] += equation.compute_cell_forcing_term(
                source(rule.points[:dim]), values, weights
            )[inner]
            entries.append(
                (
                    block[inner][:, inner].ravel(),
                    outer.repeat(len(outer)),
                    np.tile(outer, len(outer)),
                )
            )
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        matrix = coo_array((values, (rows, columns)), shape=(size, size)).tocsr()
        points = grid.cell0_ds_coordinates()[:dim]
        return matrix, vector, list, points[:, (np.abs(points - 0.5) < 0.5 - 1e-10).all(axis=0)]

    return work


def _fill_polygons(utilities, grid, mesh):
    points, cells = np.pad(mesh.p, [(0, 1), (0, 0)]), list(map(mesh.cell, range(mesh.nelements)))
    topology = utilities.compute_mesh2_d_cell1_ds(points, cells)
    edges = topology.cell1_ds
    utilities.fill_mesh2_d(points, edges, topology.cell2_ds, grid)
    for vertex in mesh.boundary_nodes():
        grid.cell0_d_set_marker(int(vertex), 1)
    for edge in np.flatnonzero(np.isin(mesh.p[:, edges].mean(axis=1), (0, 1)).any(axis=0)):
        grid.cell1_d_set_marker(int(edge), 1)


def _fill_cubes(utilities, grid, mesh):
    ticks = np.unique(mesh.p[0]).tolist()
    utilities.create_parallelepiped_mesh(np.zeros(3), *np.eye(3), ticks, ticks, ticks, grid)
