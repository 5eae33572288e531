"""The kernel cache, seen from fresh processes."""

import os
import subprocess
import sys

import pytest

OUTER = """
from sicsched.core.jit import kernel
from toy.inner import double
from toy.settings import OFFSET

@kernel
def outer(x):
    return double(x) + OFFSET
"""
INNER = """
from sicsched.core.jit import kernel

@kernel(allocates=False)
def double(x):
    return {} * x
"""
REPORT = "from toy.outer import outer; print(outer(10), len(outer.stats.cache_misses))"


@pytest.fixture
def toy(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    for name, text in {"outer": OUTER, "inner": INNER.format(2), "settings": "OFFSET = 1"}.items():
        (package / f"{name}.py").write_text(text)
    return package


def run(code, folder, **environment):
    environment = {**os.environ, "NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1", **environment}
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)


def test_a_kernel_compiles_again_exactly_when_something_it_uses_changes(toy):
    assert run(REPORT, toy.parent).stdout == "21 1\n"
    assert run(REPORT, toy.parent).stdout == "21 0\n"
    (toy / "inner.py").write_text(INNER.format(3))
    assert run(REPORT, toy.parent).stdout == "31 1\n"
    (toy / "settings.py").write_text("OFFSET = 2")
    assert run(REPORT, toy.parent).stdout == "32 1\n"


def test_with_nowhere_to_cache_it_works_and_says_what_to_set(toy):
    blocked = toy / "__pycache__"
    blocked.write_text("A file where the folder should be stops even root.")
    finished = run(REPORT, toy.parent, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert finished.stdout == "21 1\n"
    assert finished.stderr.count("set NUMBA_CACHE_DIR") == 1


def test_compilation_is_off_the_clock(toy):
    code = """
import time
from sicsched.core import clock
from toy.outer import outer
wall, own = time.perf_counter(), clock.now()
outer(1)
print((clock.now() - own) / (time.perf_counter() - wall))
"""
    assert float(run(code, toy.parent).stdout) < 0.5


def test_importing_the_package_loads_no_compiler_or_solver(tmp_path):
    code = "import sys, sicsched; print([m for m in ('numba', 'highspy', 'matplotlib') if m in sys.modules])"
    assert run(code, tmp_path).stdout == "[]\n"
