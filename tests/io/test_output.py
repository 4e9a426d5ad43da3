import hashlib
import json
from pathlib import Path

import pandas as pd
import pytest

from msefish import InputError, MsefishWarning
from msefish.io.output import OutputFolder


def write(path, names=("a.txt", "b.txt"), **files):
    with OutputFolder(path, names) as folder:
        for name, text in files.items():
            folder.write_text(f"{name}.txt", text)


def test_earlier_output_is_replaced_whole_and_the_user_is_told(tmp_path):
    write(tmp_path, a="1", b="1")
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.warns(MsefishWarning, match="Replaced the earlier results.*a.txt, b.txt"):
        write(tmp_path, a="2")
    assert {file.name: file.read_text() for file in tmp_path.glob("*.txt")} == {
        "a.txt": "2",
        "notes.txt": "mine",
    }


def test_an_unrelated_or_edited_file_is_refused_before_the_work(tmp_path):
    write(tmp_path, a="1")
    (tmp_path / "a.txt").write_text("edited")
    (tmp_path / "b.txt").write_text("mine")
    with pytest.raises(InputError, match="has changed since"):
        OutputFolder(tmp_path, ["a.txt"])
    with pytest.raises(InputError, match="was not written by msefish"):
        OutputFolder(tmp_path, ["b.txt"])
    with pytest.raises(InputError, match="is a file, not a folder"):
        OutputFolder(tmp_path / "b.txt" / "deeper", [])


def test_a_failure_leaves_the_earlier_output_as_it_was(tmp_path):
    write(tmp_path, a="1")
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises(OSError, match="full"), OutputFolder(tmp_path, ["a.txt"]) as folder:
        folder.write_text("a.txt", "2")
        raise OSError("full")
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("name", ["../a", "..\\a", "C:a", ".msefish.json"])
def test_a_name_cannot_steer_the_path(tmp_path, name):
    with pytest.raises(InputError, match="cannot be the name"), OutputFolder(tmp_path, []) as folder:
        folder.write_text(name, "")


def test_text_that_looks_like_a_formula_stays_text(tmp_path):
    with OutputFolder(tmp_path, []) as folder:
        folder.write_csv(
            "t.csv", pd.DataFrame({"=name": ["=1+1", "@a", "-10%", "a=b"], "value": [-1, 2, 3, 4]})
        )
    assert (tmp_path / "t.csv").read_text().split() == [
        "'=name,value",
        "'=1+1,-1",
        "'@a,2",
        "'-10%,3",
        "a=b,4",
    ]


@pytest.mark.parametrize("locked", ["a.txt", "b.txt", "c.txt"])
def test_a_locked_file_is_named_and_nothing_changes(tmp_path, monkeypatch, locked):
    names = ["0.txt", "a.txt", "b.txt", "c.txt"]
    write(tmp_path, names, a="1", b="1", c="1")
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}

    def refusing(act):
        def as_windows_would(*paths, **options):
            if tmp_path / locked in paths:
                raise PermissionError(13, "The process cannot access the file")
            return act(*paths, **options)

        return as_windows_would

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    with pytest.raises(PermissionError, match=f"{locked} is locked.*Excel"):
        write(tmp_path, names, a="2", c="2", **{"0": "2"})
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_output_with_the_checksums_of_an_earlier_release_is_known_as_ours(tmp_path):
    (tmp_path / "summary.csv").write_bytes(b"a\n1\n")
    manifest = {"files": {"summary.csv": [hashlib.sha256(b"a\n1\n").hexdigest()]}}
    (tmp_path / ".msefish.json").write_text(json.dumps(manifest), encoding="utf-8")
    with pytest.warns(MsefishWarning, match="Replaced"), OutputFolder(tmp_path, ["summary.csv"]) as out:
        out.write_text("summary.csv", "new")
    (tmp_path / ".msefish.json").write_text(json.dumps(manifest), encoding="utf-8")
    with pytest.raises(InputError, match="has changed"):
        OutputFolder(tmp_path, ["summary.csv"])
