"""numba's cache, damaged as a power cut or a full disk leaves it."""

import errno
import runpy

import numba
import numpy as np
import pytest
from numba.core.caching import IndexDataCacheFile

from ruralgrid.runtime.subroutines import bare, inner

SOURCE = "from ruralgrid.runtime.compiled import kernel\n\n@kernel()\ndef triple(x):\n    return 3 * x\n"
DAMAGE = {
    "emptied": lambda content: b"",
    "cut off": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: bytes(len(content)),
    "holed": lambda content: content[:200] + bytes(len(content[200:1200])) + content[1200:],
}


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """Call a kernel afresh, as a new run would, and count how often it had to be compiled."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "loops.py").write_text(SOURCE)

    def count():
        triple = runpy.run_path(str(tmp_path / "loops.py"), run_name="__main__")["triple"]
        assert triple(14) == 42
        return triple.stats.cache_misses.total()

    return count


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_compiled_again_and_mended(compilations, tmp_path, suffix, damage):
    assert [compilations(), compilations()] == [1, 0]
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compilations(), compilations()] == [1, 0]


def test_a_kernel_runs_though_its_cache_cannot_be_written(compilations, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert [compilations(), compilations()] == [1, 1]


def test_a_subroutine_is_compiled_once_whatever_constants_it_is_given():
    @inner
    def swap(rows, a, b):
        rows[a], rows[b] = rows[b], rows[a]

    @numba.njit(_nrt=False)
    def shuffle(values):
        (rows,) = bare((values,))
        swap(rows, 0, 1)
        swap(rows, 1, 2)

    values = np.array([1.0, 2.0, 3.0])
    shuffle(values)
    assert values.tolist() == [2, 3, 1] and len(swap.signatures) == 1
    with pytest.raises(TypeError, match="only a kernel"):
        swap(values, 0, 1)
