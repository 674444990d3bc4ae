"""Oversize and damaged files, and calls from threads."""

import bz2
import gzip
import io
import struct
import tracemalloc
import warnings
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from experiments.soundness import fuzz
from experiments.soundness.specimens import specimens
from kreisslib.io import load_matrix, load_plant
from kreisslib.io.models import read_model

MEGABYTE = b"0 " * 2**19


def workbook_bomb():
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", MEGABYTE * 40)
    return out.getvalue()


def matlab_bomb():
    """Return a compressed structure that announces 3 GB."""
    savemat(out := io.BytesIO(), {"s": {"A": np.eye(2)}})
    head, element = out.getvalue()[:128], out.getvalue()[128:]
    packed = zlib.compress(struct.pack("<2I", 14, 3 * 10**9) + element[8:])
    return head + struct.pack("<2I", 15, len(packed)) + packed


OVERSIZE = {
    "gzip": lambda: gzip.compress(MEGABYTE) * 4000,
    "bzip2": lambda: bz2.compress(MEGABYTE) * 4000,
    "workbook": workbook_bomb,
    "MATLAB": matlab_bomb,
    "PETSc": lambda: np.array([1211216, 10**9, 10**9, 1], ">i4").tobytes(),
    "dense PETSc": lambda: np.array([1211216, 10**5, 10**5, -1], ">i8").tobytes(),
    "PETSc's view": lambda: "row 0: (999999999, 1.)\n",
    "Harwell-Boeing": lambda: "t\n 3 1 1 1\nRUA 1000000000 1000000000 1 0\n(1I1) (1I1) (1E9.1)\n",
    "eye": lambda: "A = eye(1000000000); B = [0; 1];",
    "spconvert": lambda: "z = [1 1 1; 1e9 1e9 1]; A = spconvert(z);",
    "lines": lambda: "1,2\n" * 200_000,
    "a long log": lambda: b"1.2345,2.3456\n" * 10**7,
    "JSON": lambda: "[" + "1," * (10**7 + 1),
    "cells": lambda: "1," * (10**7 + 1),
}


@pytest.mark.parametrize("kind", OVERSIZE)
def test_oversize_files_are_refused_in_little_memory(write, kind):
    path = write(OVERSIZE[kind]())
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"too large.* limit"):
            load_matrix(path)
        assert tracemalloc.get_traced_memory()[1] < 2e8
    finally:
        tracemalloc.stop()


def test_a_plant_is_not_made_dense_past_its_limit(write):
    path = write("A = eye(9000); B = zeros(9000, 1); C = zeros(1, 9000); x = [1 2];")
    with pytest.raises(ValueError, match="limit for a plant is 5,000"):
        load_plant(path)


def test_every_specimen_is_read_from_threads_and_no_filter_is_touched(write, monkeypatch):
    paths = [write(content, name) for name, content in specimens().items()]
    expected = [read_model(path).A.tolist() for path in paths]
    # Entering this context is what replaces the filters of the whole process.
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(warnings.catch_warnings, "__enter__", None)
        filters = list(warnings.filters)
        assert [model.A.tolist() for model in pool.map(read_model, paths * 2)] == expected * 2
        assert warnings.filters == filters


def test_damaged_files_are_read_or_refused(tmp_path):
    fuzz.main(tmp_path / "fuzz.csv", seed=1, count=540)
    table = pd.read_csv(tmp_path / "fuzz.csv")
    assert len(table) == 540
    # How long a case takes is left to the benchmark.
    assert set(table.outcome) - {"slow"} == set(fuzz.SOUND)


def test_too_many_variables_are_counted_before_they_are_read(write, tmp_path):
    names = [f"v{k}" for k in range(5001)]
    with h5py.File(tmp_path / "many.h5", "w") as file:
        for name in names:
            file.create_group(name)
    for path in tmp_path / "many.h5", write(" = [1 2];\n".join([*names, ""])):
        with pytest.raises(ValueError, match="more than 5,000"):
            load_matrix(path)
