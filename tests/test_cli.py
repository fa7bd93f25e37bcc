import subprocess
import sys
from pathlib import Path

import matplotlib.image
import pytest

import skfem_vem as vem
from skfem_vem.cli import main
from tests.io.files import FOLDER, edited


def test_check_reports_sizes_names_repairs_and_quality(tmp_path, capsys):
    path = edited(tmp_path, "cottage22.msh", lambda data: data.replace(b"40 30 50", b"30 40 50"))
    assert main(["check", str(path)]) == 0
    report = " ".join(capsys.readouterr().out.split())
    for fact in (
        "cells 2 in 2D",
        "area 1.25",
        "'2': 1 cells, area 0.25",
        "turned 1 clockwise",
        "rho = 0.21",
    ):
        assert fact in report
    assert main(["check", str(path), "--no-repair"]) == 1
    assert "clockwise, and --no-repair" in capsys.readouterr().err


def test_the_installed_command_gives_one_line_for_a_missing_file():
    command = [Path(sys.executable).with_name("skfem-vem"), "check", "missing.vtu"]
    run = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (run.returncode, run.stderr.count("\n")) == (1, 1)
    assert "missing.vtu" in run.stderr


def test_convert_keeps_names_and_solutions(tmp_path):
    assert main(["convert", str(FOLDER / "foam"), str(tmp_path / "a.vtu")]) == 0
    mesh = vem.load(tmp_path / "a.vtu")
    assert list(mesh.boundaries) == ["walls", "roof"]
    vem.save(tmp_path / "u.vem", vem.solve(vem.Problem(dirichlet=3.0), mesh))
    assert main(["convert", str(tmp_path / "u.vem"), str(tmp_path / "u.vtk")]) == 0
    assert vem.load(tmp_path / "u.vtk").point_data["u"] == pytest.approx([3] * 9)


@pytest.mark.parametrize("options", [[], ["--data", "rent"], ["--data", "2"]])
def test_plot_without_a_screen(options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("skfem_vem.cli._has_screen", lambda: False)
    arguments = ["plot", str(FOLDER / "cottage41.msh"), *options]
    assert main(arguments) == 0
    assert matplotlib.image.imread("cottage41.msh.png").std() > 0.05
    assert (main(arguments), main([*arguments, "-o", "b.svg", "--data", "nothing"])) == (1, 1)


def test_check_gives_a_range_of_sides_only_if_they_differ(tmp_path, capsys):
    squares = vem.generate.squares(2)
    for mesh, words in ((squares, "of 4 sides"), (squares.refined([0]), "of 4 to 5 sides")):
        vem.save(tmp_path / "a.vem", mesh)
        assert main(["check", str(tmp_path / "a.vem")]) == 0
        assert words in capsys.readouterr().out
