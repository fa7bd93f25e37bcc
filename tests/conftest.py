import contextlib
import io
import os
import platform

import pytest
from hypothesis import HealthCheck, settings

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("SKFEM_VEM_EXAMPLES", 20)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _compilation_is_announced():
    """Or whichever test first needs a kernel would find that line in its output."""
    from skfem_vem.support import compiled

    with contextlib.redirect_stderr(io.StringIO()):
        compiled._announce()


@pytest.fixture
def opengl():
    from skfem_vem.plot.on_plotter import can_render

    if not can_render():
        if os.environ.get("CI"):
            pytest.fail("CI must be able to draw in 3D.")
        pytest.skip("OpenGL does not work here.")


@pytest.fixture
def gmsh():
    try:
        import gmsh
    except (ImportError, OSError) as error:
        if os.environ.get("CI") and platform.machine() != "aarch64":
            raise
        pytest.skip(f"gmsh does not work here: {error}")
    return gmsh
