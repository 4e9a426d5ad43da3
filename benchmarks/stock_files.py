"""The time and memory to read assessment files of 50 MB."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import peak_megabytes, seconds, show
from benchmarks.synthetic_assessments import flr_stock, rds, synthesis_report
from msefish.core.errors import silenced
from msefish.io.stock_files import read_stock
from msefish.io.tables import read_table

ROWS = 900_000


def data_frame() -> bytes:
    """Columns of numbers that do not compress, and one of text."""
    random = np.random.default_rng(1)
    columns = {f"index_{number}": random.random(ROWS) for number in range(7)}
    return rds(columns | {"ship": ["Dana", "Scotia"] * (ROWS // 2)}, **{"class": ["data.frame"]})


def main() -> None:
    files = {
        "stock.rds": (lambda: flr_stock(60, 20, 2_750), read_stock),
        "Report.sso": (lambda: synthesis_report(150, 40, 72)[0].encode(), read_stock),
        "table.rds": (data_frame, read_table),
    }
    with tempfile.TemporaryDirectory() as folder, silenced():
        for name, (make, read) in files.items():
            path = Path(folder) / name
            size = path.write_bytes(make()) / 1e6
            show(f"{name}, {size:.0f} MB: CPU seconds", seconds(lambda: read(path), 1), at_most=10)  # noqa: B023
            code = f"import {read.__module__} as m; m.{read.__name__}({str(path)!r})"
            show(f"{name}: peak MB", peak_megabytes(code), at_most=1_000)


if __name__ == "__main__":
    main()
