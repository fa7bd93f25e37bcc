"""The code in the README and the docs runs, and their links lead somewhere."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import skfem_vem as vem

ROOT = Path(__file__).parent.parent


@pytest.mark.parametrize(
    "page",
    [ROOT / "README.md", ROOT / "demos/README.md", *sorted(ROOT.glob("docs/*.md"))],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_snippets_run_and_links_lead_somewhere(page, tmp_path, monkeypatch, request):
    text = page.read_text(encoding="utf-8")
    for fixture, calls in (("opengl", r"vem.plot.(cutaway|clip)\("), ("gmsh", r"\.gmsh\(")):
        if re.search(calls, text):
            request.getfixturevalue(fixture)
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
    script = tmp_path / "snippets.py"
    script.write_text(
        "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), encoding="utf-8"
    )
    monkeypatch.chdir(tmp_path)
    runpy.run_path(script)


def test_the_reference_has_every_exported_name():
    listed = re.findall(r"auto\w+:: (?:skfem_vem\.)?(\w+)", (ROOT / "docs/api.rst").read_text())
    assert set(listed) - {"mesh"} == set(vem.__all__)


def test_import_leaves_the_heavy_packages_alone():
    heavy = {
        "numba",
        "gmsh",
        "matplotlib",
        "meshio",
        "vtkmodules",
        "pyamg",
        "pyvista",
        "shapely",
        "tqdm",
    }
    code = f"import sys; from skfem_vem import *; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True, cwd=ROOT) == "set()\n"
