import os
import subprocess
import sys

CALLED = """
from msefish.numerics.compiling import inlined

@inlined
def factor():
    return {}
"""
CALLER = """
from called import factor
from msefish.numerics.compiling import kernel

@kernel
def scaled(value):
    return value * factor()
"""


def test_a_cached_kernel_follows_a_function_that_it_inlines_from_another_file(tmp_path):
    def result(factor):
        (tmp_path / "called.py").write_text(CALLED.format(factor), encoding="utf-8")
        code = "from caller import scaled; print(scaled(2), sum(scaled.stats.cache_hits.values()))"
        quiet = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=quiet, text=True
        ).split()

    (tmp_path / "caller.py").write_text(CALLER, encoding="utf-8")
    assert [result(3), result(3), result(5)] == [["6", "0"], ["6", "1"], ["10", "0"]]


NESTED = """
import gc
from msefish.numerics.compiling import inlined, kernel, kernel_part

@inlined
def square(value):
    return value * value

@kernel_part
def sum_of_squares(values):
    total = 0.0
    for place in range(len(values)):
        total += square(values[place])
    return total

@kernel
def mean_square(values):
    return sum_of_squares(values) / len(values)

import numpy as np
from msefish.core.streams import Streams
Streams(1, 2).uniform("any", 0)
print(mean_square(np.array([1.0, 3.0])), gc.isenabled())
"""


def test_parts_within_parts_compile_and_load_and_leave_the_garbage_collector_on(tmp_path):
    (tmp_path / "nested.py").write_text(NESTED, encoding="utf-8")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for compiles in (True, False):
        command = [sys.executable, str(tmp_path / "nested.py")]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        assert done.stdout.split() == ["5.0", "True"]
        assert ("Compiling" in done.stderr) == compiles
