"""The kernels' copies on disk. Importing a module afresh stands for a later run."""

import gc
import importlib.util
import sys

import numba
import numpy as np
import pytest

from skfem_vem.support import compiled

SOURCE = """
import numpy as np
from skfem_vem.support.compiled import compiled, helper

@compiled("f0 f0")
def ratio(a, b):
    return a / b

@helper
def total(values):
    result = 0.0
    for value in values:
        result += value
    return result

@compiled("f1", patience=5)
def patient(values):
    return total(values)

@compiled("f1")
def allocating(values):
    return total(np.ones(3)) + total(values)
"""


@pytest.fixture
def fresh_kernel(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "kernels.py").write_text(SOURCE)

    def load(name="ratio"):
        spec = importlib.util.spec_from_file_location("kernels", tmp_path / "kernels.py")
        monkeypatch.setitem(sys.modules, "kernels", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return getattr(module, name)

    return load


def comes_from_disk(kernel):
    assert kernel(3.0, 4.0) == 0.75
    return bool(kernel._compiled.stats.cache_hits)


def test_damaged_files_are_replaced(fresh_kernel, tmp_path):
    assert not comes_from_disk(fresh_kernel())
    for suffix in ("nbi", "nbc"):
        for damage in (
            lambda data: b"",
            lambda data: data[: len(data) // 2],
            lambda data: data[:200] + bytes(len(data) - 201) + data[-1:],
        ):
            (file,) = tmp_path.rglob(f"*.{suffix}")
            file.write_bytes(damage(file.read_bytes()))
            assert not comes_from_disk(fresh_kernel())
            assert comes_from_disk(fresh_kernel())


def test_other_options_give_other_code(fresh_kernel, monkeypatch):
    assert fresh_kernel()(1.0, 0.0) == float("inf")
    monkeypatch.setitem(compiled._OPTIONS, "error_model", "python")
    with pytest.raises(ZeroDivisionError):
        fresh_kernel()(1.0, 0.0)


def test_compiling_is_announced_once_and_loading_never(fresh_kernel, capsys):
    compiled._announce.cache_clear()
    fresh_kernel()(1.0, 2.0)
    assert fresh_kernel("allocating")(np.arange(4.0)) == 9
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), "compiling" in err) == ("", 1, True)
    compiled._announce.cache_clear()
    assert comes_from_disk(fresh_kernel())
    numba.njit(lambda: 1)()  # the user's own
    assert capsys.readouterr() == ("", "")
    compiled._announce()
    assert gc.isenabled()


def test_a_little_work_is_done_without_compiling(fresh_kernel, tmp_path):
    kernel = fresh_kernel("patient")
    assert kernel([1.0, 2.0, 3.0]) == 6
    assert not list(tmp_path.rglob("*.nbc"))
    assert kernel([1.0, 2.0, 4.0]) == 7
    assert list(tmp_path.rglob("*.nbc"))
    assert fresh_kernel("patient")(np.arange(9.0)) == 36
