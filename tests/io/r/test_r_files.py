"""The fixtures were written by R itself, with fixtures/r/make.R."""

import gzip
import struct

import numpy as np
import pandas as pd
import pytest
import zstandard

from msefish.core.errors import InputError
from msefish.io.indices import read_indices
from msefish.io.r import files
from msefish.io.r.files import objects_in, read_objects
from msefish.io.tables import read_table
from msefish.io.year_tables import read_age_table

HEADER = b"X\n" + struct.pack(">3i", 2, 0, 0)


@pytest.mark.parametrize(
    "name", ["bzip2.RData", "xz.RData", "format-2.rda", "ascii.RData", "dump.txt", "plain", "zstd"]
)
def test_every_way_of_saving_gives_the_same_objects(fixtures, name):
    plain = gzip.decompress((fixtures / "r" / "gzip.RData").read_bytes())
    repacked = {"plain": plain, "zstd": zstandard.compress(plain)}
    objects = objects_in(repacked.get(name) or (fixtures / "r" / name).read_bytes(), name)
    stock, expected = objects["stock"], read_objects(fixtures / "r" / "gzip.RData")["stock"]
    np.testing.assert_allclose(stock["stock.n"].array, expected["stock.n"].array, rtol=1e-14)
    assert stock["stock.n"].array[:, 0].ravel().tolist() == [1000, 700, 400, 300]
    assert (stock.classes, stock["harvest"]["units"].texts) == (["FLStock"], ["f"])
    assert stock["m"].labels(1)[-1] == "2012"
    assert np.isnan(objects["surveys"]["Trawl"]["index.var"].numbers).all()


def test_what_follows_byte_code_and_environments_is_still_read(fixtures):
    fit = read_objects(fixtures / "r" / "sam.RData")["fit"]
    assert (fit.names[-4:], fit.classes) == (["obj", "rep", "formula", "place"], ["sam"])


def test_a_data_frame_is_a_table(fixtures):
    table = read_table(fixtures / "r" / "frame.rds").astype(object)
    assert table.iloc[0].tolist() == [2001, 1, 0.1, 1, "Dana", "2001-02-03", 'Cádiz, "south"', 7]
    assert table.iloc[1].isna().tolist() == [False, True, True, False, True, False, False, False]
    assert (table["index"].iloc[2], table["port"].iloc[1]) == (1 / 3, "Sète")


@pytest.mark.parametrize("name", ["gzip.RData", "list.rds", "sam.RData", "gzip.RData#surveys"])
def test_indices_are_read_wherever_they_are_kept(fixtures, name):
    (index,) = read_indices(fixtures / "r" / name)
    assert (index.name, index.ages.tolist(), sum(index.timing)) == ("Trawl", [1, 2, 3], 1)
    np.testing.assert_allclose(index.values, read_age_table(fixtures / "r" / "matrix.rds"), rtol=1e-12)


def test_flr_indices_match_those_that_flr_prints(reference_data):
    folder = reference_data / "oracles" / "flr-objects"
    printed = pd.read_csv(folder / "ple4_indices.csv")
    indices = read_indices(folder / "ple4.indices.RData")
    assert len(indices) == 6
    for index, (name, rows) in zip(indices, printed.groupby(printed.columns[0], sort=False), strict=True):
        assert (index.name, index.timing) == (
            name,
            pytest.approx((rows["startf"].iloc[0], rows["endf"].iloc[0])),
        )
        np.testing.assert_allclose(
            index.values, rows.pivot(index="year", columns="age", values="index"), rtol=1e-12
        )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b'list(a = 1,\nb = system("echo"))', r"line 2, it calls system\(\), and only data"),
        (b"list(" * 300, "nested 250 deep"),
        (b"list(1:999999999)", "sequence is too long"),
        (HEADER + struct.pack(">2i", 19, 1) * 300, "nested more than 250 deep"),
        (HEADER + struct.pack(">2i", 14, 2**31 - 1), "ends too soon"),
        (gzip.compress(HEADER + bytes(100))[:-9], "damaged or cut short"),
        (gzip.compress(HEADER + bytes(3_000_000)), "unpacks to more than 2 MB"),
    ],
    ids=["code", "deep text", "sequence", "deep binary", "false length", "cut", "large"],
)
def test_code_and_what_is_past_the_limits_are_refused(monkeypatch, data, message):
    monkeypatch.setattr(files, "MAX_R_BYTES", 2_000_000)
    with pytest.raises(InputError, match=f"stock.rds.*{message}"):
        objects_in(data, "stock.rds")


def test_a_misspelt_object_is_named(fixtures):
    with pytest.raises(InputError, match=r"has no object 'stok'\. Did you mean 'stock'"):
        read_objects(f"{fixtures}/r/gzip.RData#stok")
