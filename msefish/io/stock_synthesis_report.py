"""The tables and settings in the `Report.sso` of Stock Synthesis, versions 3.24 and 3.30."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from msefish.core.errors import InputError
from msefish.io.compression import decompress, first_bytes
from msefish.io.text import MEGABYTE, read_bytes, to_utf8

MAX_REPORT_BYTES = 500 * MEGABYTE
MAX_COLUMNS = 5_000

_VERSION = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?:#V3\.\d\d|#?SS-V3)")
_SPELLINGS = {"year": "yr", "gender": "sex", "name": "fleet_name", "yr.s": "time"}
_NUMBER = rb"[-+]?\d{1,30}(?:\.\d*)?(?:e[-+]?\d{1,2})?"


def is_report(path: Path) -> bool:
    """Whether a file, gzipped or not, starts as the output of Stock Synthesis does."""
    try:
        with path.open("rb") as stream:
            start = first_bytes(stream.read(MEGABYTE))
    except OSError:
        start = b""
    return bool(_VERSION.match(start)) or path.name.lower() in ("report.sso", "report.sso.gz")


class Report:
    """A report's text. Only the tables that are asked for are parsed."""

    def __init__(self, path: Path) -> None:
        self.name = str(path)
        content = decompress(read_bytes(path, MAX_REPORT_BYTES), self.name, MAX_REPORT_BYTES)
        self.text = to_utf8(bytes(content), self.name) + b"\n"

    def setting(self, label: str) -> np.ndarray:
        """The numbers that follow a label at the start of a line. The label is a regular expression."""
        match = re.search(rb"\n *%s:?((?:[ \t]+%s)+)" % (label.encode(), _NUMBER), self.text)
        return np.array(match[1].split() if match else [], dtype=float)

    def words(self, label: str) -> str:
        """The rest of the first line that starts with a label."""
        match = re.search(rb"\n%s([^\n]*)" % label.encode(), self.text)
        return match[1].decode() if match else ""

    def derived(self, label: str) -> pd.DataFrame:
        """The `value` and `sd` of a derived quantity, by year."""
        rows = re.findall(rb"\n *%s_(\d{1,4}) +(%s) +(%s)\s" % (label.encode(), _NUMBER, _NUMBER), self.text)
        table = pd.DataFrame(np.array(rows, dtype=float).reshape(-1, 3), columns=["yr", "value", "sd"])
        return table.drop_duplicates("yr").astype({"yr": int}).set_index("yr")

    def table(self, title: str, columns: list[str], needed: bool = True) -> pd.DataFrame:
        """The rows below a title, with headers in lower case. `columns` must be among them, and whole numbers."""
        header = rb"[^\n]*\n(?:[^\n]*\n){0,6}? *((?:Area|Fleet|Morph)\b[^\n]*\b(?:Yr|Year)\b[^\n]*)\n"
        match = re.search(rb"\n ?%s(?![\w])%s" % (title.encode(), header), self.text)
        rows = self._numbered_rows(match.end()) if match else b""
        if match and rows:
            return self._parse(match[1], rows, title, columns)
        if needed:
            raise InputError(
                f"{self.name} has no table {title}, so it is not a whole Report.sso. Run Stock Synthesis "
                "again with the detailed report switched on in starter.ss."
            )
        return pd.DataFrame(columns=columns)

    def fleets(self) -> pd.DataFrame:
        """The `fleet_name` and `survey_units` of each fleet, by its number."""
        if match := re.search(rb"\n(Fleet +fleet_type[^\n]*)\n", self.text):
            return (
                self._parse(match[1], self._numbered_rows(match.end()), "Fleet", ["fleet"])
                .drop_duplicates("fleet")
                .set_index("fleet")
            )
        names, units = self.words("fleet_names:").split(), self.setting(r"Survey_units[^:\n]*")
        table = pd.DataFrame({"fleet_name": pd.Series(names, dtype=object), "survey_units": pd.Series(units)})
        return table.set_axis(table.index + 1)

    def factor(self, name: str, ages: int) -> pd.DataFrame:
        """The rows of one factor in AGE_SELEX, such as `Fecund`."""
        rows = re.findall(rb"\n(%s +(?:\d+|NA) +\d+ [^\n]*)" % name.encode(), self.text)
        header = "factor fleet yr seas sex morph label " + " ".join(map(str, range(ages)))
        if not rows:
            return pd.DataFrame(columns=header.split())
        return self._parse(header.encode(), b"\n".join(rows), f"AGE_SELEX ({name})", ["yr", "seas", "morph"])

    def _numbered_rows(self, start: int) -> bytes:
        end = re.compile(rb"\n *[^ \d]").search(self.text, start - 1)
        return self.text[start : end.start() if end else None]

    def _parse(self, header: bytes, rows: bytes, title: str, columns: list[str]) -> pd.DataFrame:
        names = [_SPELLINGS.get(name, name) for name in header.decode().lower().split()][:MAX_COLUMNS]
        names = [name if name not in names[:place] else f"{name} {place}" for place, name in enumerate(names)]
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                table = pd.read_csv(
                    io.BytesIO(rows), sep=r"\s+", names=names, index_col=False, na_values=["_"], quoting=3
                )
            whole = table[columns].to_numpy(dtype=float)
        except (ValueError, KeyError, OverflowError):
            whole = np.array([np.nan])
        if not ((whole >= 0) & (whole < 10_000) & (whole == np.floor(whole))).all():
            raise InputError(
                f"{self.name}: the table {title} is damaged or cut short. Copy the report again."
            )
        return table.astype(dict.fromkeys(columns, int))
