import os
import random
from pathlib import Path

import pytest

PIECES = [
    *(bytes([byte]) for byte in b'\n\r\t ,;"#.-+0|\0\xff'),
    *(
        b"NA",
        b"inf",
        b"1e999",
        b"1e-320",
        b"9" * 30,
        b"1,5",
        b"-1",
        b"year",
        b"2001",
        b"\xef\xbb\xbf",
        b"\xc2\xa0",
        b"\x0c",
    ),
]


@pytest.fixture
def damaged():
    """Seeded copies of files, with pieces cut, repeated or put in. MSEFISH_FUZZ multiplies their number."""

    def copies(originals, count):
        chance = random.Random(1)
        for _ in range(count * int(os.environ.get("MSEFISH_FUZZ", "1"))):
            content = chance.choice(originals)
            for _ in range(chance.randint(1, 4)):
                start = chance.randint(0, len(content))
                end = start + chance.choice([0, 0, 1, 1, 3, 12, len(content)])
                middle = chance.choice([b"", content[start:end] * 2, *chance.sample(PIECES, 4)])
                content = content[:start] + middle + content[end:]
            yield content

    return copies


@pytest.fixture
def samples():
    """Small made-up files, each with a quirk that real files have."""
    return Path(__file__).parent / "samples"
