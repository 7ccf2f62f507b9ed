"""Whatever is wrong with Numba's cache, a kernel still gives its own source's answer."""

import errno
import runpy

import numba
import pytest
from numba.core.caching import IndexDataCacheFile
from numba.extending import register_jitable

from greensource.scenarios.randomness.kernels import compiled


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Makes a fresh kernel that adds a number, as a new process would."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "adding.py"

    def make(number=1):
        text = f"def add(x):\n    return x + {number}\n"
        if not source.exists() or source.read_text() != text:
            source.write_text(text)
        return compiled()(runpy.run_path(str(source), run_name=__name__)["add"])

    return make


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [("*.nbi", lambda _: b"junk"), ("*.nbc", lambda content: content[:50]), ("*.nbc", flip_a_bit)],
)
def test_a_damaged_cache_is_replaced(kernel, tmp_path, files, damage):
    kernel()(1)
    (file,) = tmp_path.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    for hits in (0, 1):
        add = kernel()
        assert add(1) == 2
        assert add.stats.cache_hits.total() == hits


def test_a_full_disk_neither_fails_nor_leaves_old_code_in_use(kernel, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert kernel(1)(1) == 2
    monkeypatch.setattr(IndexDataCacheFile, "_save_data", full)
    assert [kernel(20)(1), kernel(20)(1)] == [21, 21]


def test_code_is_found_by_what_a_kernel_encloses_and_not_by_how_that_pickles(tmp_path, monkeypatch):
    def adding(number, remark):
        @register_jitable
        def step(x):
            return x + number

        def add(x):
            return step(x)

        step.remark = remark
        return compiled()(add)

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    kernels = [adding(1, "first"), adding(1, "second"), adding(20, "first")]
    assert [add(1) for add in kernels] == [2, 2, 21]
    assert [add.stats.cache_hits.total() for add in kernels] == [0, 1, 0]
