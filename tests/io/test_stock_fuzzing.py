"""Damaged files give a history or a clear error, never a traceback."""

import os
import re

import numpy as np
import pytest

from benchmarks.synthetic_assessments import synthesis_report
from msefish.core.errors import InputError, silenced
from msefish.io.compression import decompress
from msefish.io.stock_files import read_stock
from msefish.io.tables import read_table
from msefish.scenario.conditioning.assembly import assemble

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRIALS = int(os.environ.get("MSEFISH_FUZZ_TRIALS", "15"))
WORDS = [b"", b"0", b"-1", b"1e308", b"NA", b"nan", b"99999", b"1.5", b"x", b")", b"list()", b'"a"', b"\n"]
INTEGERS = [0, 1, 2, 13, 14, 16, 19, 254, 255, 1000, 2**31 - 1, 2**31, 2**32 - 1, 0x7FF00000]


def damaged(data, random):
    data, is_text = bytearray(data), b"\0" not in data
    for _ in range(random.integers(1, 4)):
        place, choice = random.integers(len(data)), random.random()
        if choice < 0.08:
            del data[max(place, 20) :]
        elif is_text and (word := re.compile(rb"[\w.]+").search(data, place)):
            data[word.start() : word.end()] = WORDS[random.integers(len(WORDS))]
        elif choice < 0.5:
            data[place : place + 4] = int(random.choice(INTEGERS)).to_bytes(4, "big")
        else:
            data[place] = random.integers(256)
    return bytes(data)


def fuzz(data, path):
    random, errors = np.random.default_rng(1), 0
    for _ in range(TRIALS):
        path.write_bytes(damaged(data, random))
        try:
            with silenced():
                assert len(
                    read_table(path) if "frame" in path.name else assemble(read_stock(path), str(path)).years
                )
        except InputError as error:
            assert path.name in str(error)
            errors += 1
    assert errors


@pytest.mark.parametrize(
    "name", ["gzip.RData", "ascii.RData", "dump.txt", "sam.RData", "flsam.RData", "frame.rds"]
)
def test_r_files(fixtures, tmp_path, name):
    fuzz(bytes(decompress((fixtures / "r" / name).read_bytes(), name, 10**6)), tmp_path / name)


def test_stock_synthesis(tmp_path):
    fuzz(synthesis_report(4, 5)[0].encode(), tmp_path / "Report.sso")


@pytest.mark.parametrize("name", ["data/asap-gomcod/ASAP_GOMCOD_.RDAT", "oracles/ss3-simple/Report.sso"])
def test_real_files(reference_data, tmp_path, name):
    data = (reference_data / name).read_bytes()
    fuzz(data, tmp_path / name.rpartition("/")[2])
