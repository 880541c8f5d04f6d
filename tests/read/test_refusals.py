"""Bad input is refused with the place, the cause and the way out."""

import gzip
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from netsir.errors import InputError
from netsir.read import limits
from netsir.repair.observations import repair

HEAD = "date,node,confirmed\n"
GOOD = HEAD + "2021-03-01,A,21\n2021-03-02,A,30\n"
YEAR = np.arange("2021", "2022", dtype="datetime64[D]")
CASES = {
    "empty": ("", {}, "counts.csv: the file is empty"),
    "header alone": (HEAD, {}, "only a header"),
    "html": ("<!DOCTYPE html><title>404</title>", {}, "an HTML"),
    "binary": (bytes(range(256)), {}, "not text"),
    "cut gzip": (gzip.compress(GOOD.encode())[:-9], {}, "damaged or cut short"),
    "cut json": ('[{"date":\n', {}, "line 1: not valid JSON"),
    "two values": (
        GOOD + "\n2021-03-01,A,2\n",
        {},
        r"(?s)lines 2 and 5: two values .* A on 2021-03-01 \(21 and 2\).*--sum-duplicates",
    ),
    "mistyped year": (GOOD + "2201-03-03,A,2\n", {}, "line 4, column date: 2201-03-03 is far"),
    "next year in a long run": (
        HEAD + "".join(f"{day},A,1\n" for day in YEAR) + "2022-02-10,A,1\n",
        {},
        "line 367, column date: 2022-02-10 is far",
    ),
    "no header": (GOOD.removeprefix(HEAD), {}, "no column for"),
    "unknown headers": ("date,ort,sick\n2021-03-01,A,2\n", {}, "no column for node or confirmed"),
    "no such day": (GOOD + "2021-02-30,A,2\n", {}, "line 4, column date: '2021-02-30'"),
    "word for a number": (
        "Title\n\n" + GOOD + "2021-03-03,A,ten\n",
        {},
        "line 6, column confirmed",
    ),
    "line after a long cell": (
        'date,node,confirmed,note\n2021-03-01,A,1,"a\nb"\n2021-03-02,A,ten,\n',
        {},
        "line 4, column confirmed",
    ),
    "bare thousands": (GOOD + "2021-03-03,A,1,234\n", {}, "line 4: more cells"),
    "open quote": (GOOD + '2021-03-03,"A,1\n2021-03-04,A,1\n', {}, "line 4: .* quote"),
    "day or month": (HEAD + "01/02/2021,A,5\n", {}, "--date-format %m/%d/%Y or|%d/%m/%Y or"),
    "decimal or thousands": (HEAD + "2021-03-01,A,1.234\n", {}, "line 2.*--decimal"),
    "too short": (GOOD, {}, "--daily or --cumulative"),
    "no column": (
        "date,node,sick,cases\n2021-03-01,A,1,\n",
        {},
        r"(?s)date, node, sick, cases \(empty\).*--column confirmed=NAME",
    ),
    "two columns of a name": ("date,node,cases,cases\n2021-03-01,A,1,2\n", {}, "columns 3 and 4"),
    "unused option": (GOOD, {"column": ("deaths=morti",)}, "--column deaths=morti"),
    "unknown role": (GOOD, {"column": ("sick=confirmed",)}, "'sick' is not a role"),
    "unknown preset": (GOOD, {"source": "itlay"}, "no such preset.*italy"),
    "preset key": (GOOD, {"source": "x", "presets": {"x": {"colums": {}}}}, "mean columns"),
    "preset value": (GOOD, {"source": "x", "presets": {"x": {"exclude": "A"}}}, "a list of nodes"),
    "negative population": (
        None,
        {"nodes": "node,population\nA,5\nB,-5\nC,-1\n"},
        r"nodes.csv, line 3, column population: population is -5; it must be 0 or more.*1 more",
    ),
    "part of a day": (None, {"nodes": "node,population,lag\nA,5,1.7\n"}, "lag is 1.7; .* whole"),
    "two populations": (None, {"nodes": "node,population\n01,5\n1.0,6\n"}, "lines 2 and 3"),
    "negative rate": (None, {"rates": ",A,B\nA,1,2\nB,-3,4\n"}, "line 3, column A: beta is -3"),
    "delay": (None, {"delay": "days,probability\n0,0.2\n1,0.3\n"}, "add up to 1"),
}


@pytest.mark.parametrize("case", CASES)
def test_refusal_says_where_and_why(read, case):
    counts, options, message = CASES[case]
    with pytest.raises(InputError, match=message):
        read(counts, **options)


@pytest.mark.parametrize(
    ("limit", "size", "content"),
    [
        ("FILE_BYTES", 10, GOOD),
        ("UNPACKED_BYTES", 10, gzip.compress(GOOD.encode())),
        ("TABLE_CELLS", 8, GOOD),
        ("NODE_DAYS", 1, GOOD),
    ],
    ids=["file", "unpacked", "cells", "node days"],
)
def test_input_past_a_limit_is_refused(read, monkeypatch, limit, size, content):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=f"more than the limit of {size} "):
        read(content, daily=True)


def test_stray_cell_in_a_far_corner_is_refused_before_it_is_loaded(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "date"
    book.save(buffer)
    with pytest.raises(InputError, match="limit"):
        read(buffer.getvalue())


SAMPLES = [
    GOOD + "2021-03-02,B,4\n",
    "node;1/13/21;1/14/21\nA;1;2\nB;3;4\n",
    "date,A,B\n20210301,1,2\n",
]
SCRAPS = st.sampled_from([*',;"\n\t .-09eA{[<\x00é', "", "Total", "date", "1e999", "\n\n"])


@settings(
    derandomize=True,
    deadline=None,
    max_examples=120,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 70), st.integers(0, 12), SCRAPS), min_size=1, max_size=3),
)
def test_damaged_text_is_read_or_refused_but_never_crashes(read, text, edits):
    for start, length, scrap in edits:
        text = text[:start] + scrap + text[start + length :]
    try:
        observations = repair(read(text, daily=True))
    except InputError:
        return
    assert not (observations.confirmed < 0).any()
