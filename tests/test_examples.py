"""The demos, and the code in the README and the docs, do what they say."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import pytest

ROOT = Path(__file__).parent.parent


def test_lshape_demo_prints_its_table_and_writes_its_pictures(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    history = runpy.run_path(ROOT / "demos/01_adaptive_lshape.py", run_name="__main__")["history"]
    assert history.reason == "tol"
    assert history.errors[-1] < history.estimates[-1] <= 0.02
    assert str(history) in capsys.readouterr().out
    for name in ("mesh", "solution", "convergence"):
        assert matplotlib.image.imread(tmp_path / f"output/lshape_{name}.png").std() > 0.05


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name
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
