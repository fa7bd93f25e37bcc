r"""
From gmsh to polygons and ParaView
==================================

.. math:: -\operatorname{div}(\kappa \nabla u) = 0

in a plate of steel and copper, with :math:`u = 1` on the left, :math:`u = 0` on the right, and no
flux through the other sides and the holes. This needs the extra ``gmsh``.
"""

import pygmsh

import skfem_vem as vem

with pygmsh.geo.Geometry() as geometry:
    corners = [(0, 0), (1.2, 0), (2, 0), (2, 1), (0.8, 1), (0, 1)]
    points = [geometry.add_point(corner) for corner in corners]
    rim = [geometry.add_line(points[k], points[(k + 1) % 6]) for k in range(6)]
    seam = geometry.add_line(points[1], points[4])
    bore = geometry.add_circle((0.45, 0.5), 0.2, make_surface=False)
    slot = geometry.add_rectangle(1.45, 1.65, 0.3, 0.7, 0, make_surface=False)
    steel = geometry.add_curve_loop([rim[0], seam, rim[4], rim[5]])
    copper = geometry.add_curve_loop([rim[1], rim[2], rim[3], -seam])
    geometry.add_physical(geometry.add_plane_surface(steel, [bore.curve_loop]), "steel")
    geometry.add_physical(geometry.add_plane_surface(copper, [slot.curve_loop]), "copper")
    geometry.add_physical(rim[5], "hot")
    geometry.add_physical(rim[2], "cold")
    triangles = vem.generate.gmsh(geometry, size=0.1, curved=True)

# %%
# The dual mesh has a polygon around each vertex. It keeps the outline and the seam, and the
# physical groups as names.

mesh = vem.generate.dual(triangles)
problem = vem.Problem(diffusion={"steel": 1.0, "copper": 8.0}, dirichlet={"hot": 1.0, "cold": 0.0})
history = vem.adapt(problem, mesh, degree=2, theta=0.7, tol=0.02)

if __name__ == "__main__":
    vem.save("plate.vtu", history)
    vem.plot.solution(history.solution, path="plate.png")
