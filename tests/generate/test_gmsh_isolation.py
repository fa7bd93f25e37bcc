"""Meshing an outline neither sees nor changes the state of the user's process."""

import subprocess
import sys

import pytest
from numpy.testing import assert_array_equal

import skfem_vem as vem
from skfem_vem.generate.gmsh_process import own_gmsh

TRIANGLE = [(0, 0), (2, 0), (0, 1)]
# In a new process, since other tests start Gmsh in this one. os.environ would not show a change.
SCRIPT = f"""
import resource, subprocess, skfem_vem as vem

def state():
    signals = [line for line in open("/proc/self/status") if line.startswith("SigIgn")]
    return subprocess.check_output("env"), signals, resource.getrlimit(resource.RLIMIT_STACK)

before = state()
vem.generate.gmsh({TRIANGLE}, 1)
print(state() == before)
"""


def test_the_users_options_neither_count_nor_change(gmsh):
    alone = vem.generate.gmsh(TRIANGLE, 0.3)
    options = {"Mesh.MeshSizeMin": 1, "Mesh.RecombineAll": 1, "Mesh.Algorithm": 5}
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.model.occ.addDisk(0, 0, 0, 50, 50)
        gmsh.model.occ.synchronize()
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        options["General.BoundingBoxSize"] = gmsh.option.getNumber("General.BoundingBoxSize")
        assert_array_equal(vem.generate.gmsh(TRIANGLE, 0.3).p, alone.p)
        assert {name: gmsh.option.getNumber(name) for name in options} == options
    finally:
        gmsh.finalize()


@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
def test_the_environment_and_the_signals_stay(gmsh):
    assert subprocess.check_output([sys.executable, "-c", SCRIPT], text=True) == "True\n"


def test_a_pygmsh_geometry_keeps_its_options(gmsh):
    import pygmsh

    with pygmsh.geo.Geometry() as geometry:
        geometry.add_polygon(TRIANGLE)
        gmsh.option.setNumber("General.Terminal", 1)
        vem.generate.gmsh(geometry, 1)
        assert gmsh.option.getNumber("General.Terminal") == 1


def test_errors_and_crashes_of_gmsh_are_mesh_errors(gmsh):
    gmsh.initialize(readConfigFiles=False, interruptible=False)  # this makes SIGPIPE fatal
    gmsh.finalize()
    with own_gmsh() as api:
        with pytest.raises(vem.MeshError, match="Nonsense"):
            api.option.getNumber("Mesh.Nonsense")
        api._connection._process.kill()
        api._connection._process.wait()
        with pytest.raises(vem.MeshError, match="Gmsh crashed"):
            api.model.getEntities()
