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
