"""One small table, saved in many forms, always reads as the same counts."""

import gzip
import io
import json
import unicodedata
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

from netsir.read.files import read_inputs
from netsir.read.frames import read_frames
from netsir.settings import Settings

DAYS = [date(2021, 1, 31), date(2021, 2, 1), date(2021, 2, 2)]
NODES = ("Forlì", "NA", "None")
VALUES = [[1234, 5, 0], [1100, 7, 3], [980, 2, 12]]
ROWS = [
    (day, node, value)
    for day, values in zip(DAYS, VALUES, strict=True)
    for node, value in zip(NODES, values, strict=True)
]
HEADER = ("date", "node", "confirmed")
RECORDS = [dict(zip(HEADER, (str(day), *rest), strict=True)) for day, *rest in ROWS]


def text(separator=",", header=HEADER, day=str, number=str, rows=ROWS):
    lines = [header, *((day(when), node, number(value)) for when, node, value in rows)]
    return "".join(separator.join(line) + "\n" for line in lines)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return buffer.getvalue()


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Data")
    for row in (["Cases by region"], [], HEADER, *ROWS, [], ["Source: ministry"]):
        sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


FRAME = pd.DataFrame(ROWS, columns=HEADER)
WIDE = FRAME.pivot(index="date", columns="node", values="confirmed")
FORMS = {
    "plain": text(),
    "tabs": text("\t"),
    "gzip": gzip.compress(text().encode()),
    "zip": zipped(README="Counts", first=text(rows=ROWS[:4]), second=text(";", rows=ROWS[4:])),
    "parquet": FRAME.to_parquet(),
    "parquet with an index": WIDE.to_parquet(),
    "xlsx": workbook(),
    "json": json.dumps(RECORDS),
    "json in an object": json.dumps({"count": 9, "data": RECORDS}, indent=1),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").encode("utf-16"),
    "utf-16 unmarked": text().encode("utf-16-le"),
    "windows-1252": text().encode("cp1252"),
    "one legacy byte": text().encode().replace("ì".encode(), b"\xec", 1),
    "crlf": text().replace("\n", "\r\n"),
    "mixed accents": text().replace("ì", unicodedata.normalize("NFD", "ì"), 1),
    "mixed case": text().replace("Forlì", " FORLÌ ", 1),
    "decimal comma": text(";", number=lambda value: f"{value},0"),
    "sep line": "sep=;\n" + text(";"),
    "thousands comma": text(number=lambda value: f'"{value:,}"'),
    "thousands point": text(";", number=lambda value: f"{value:,}".replace(",", ".")),
    "thousands space": text(number=lambda value: f"{value:,}".replace(",", "\u202f")),
    "floats": text(number=lambda value: f"{value}.0"),
    "quotes after spaces": text(", ", number=lambda value: f'"{value}"'),
    "titles": "Cases, by region, 2021\nUpdated: 2021-02-03,,\n\n" + text(),
    "blank rows": text().replace("5\n", "5\n\n,,\n"),
    "footnotes": text() + "\n* provisional,,\nSource: ministry, 2021, table 3, page 4\n",
    "closing total": text() + "Total,,3343\n",
    "closing total, nodes first": FRAME.set_index("node").to_csv() + "Total,,3343\n",
    "files pasted together": text(rows=ROWS[:4]) + text(rows=ROWS[4:]),
    "unused columns": FRAME.assign(note='a "b",\nc').iloc[::-1, ::-1].to_csv(),
    "common headers": text(header=(" DATE ", "Region", "New Cases")),
    "iso with time": text(day=lambda day: f"{day}T18:00:00+01:00"),
    "serials": text(day=lambda day: str(44227 + (day - DAYS[0]).days)),
    "short american": text(day=lambda day: f"{day.month}/{day.day}/21"),
    **{
        form: text(day=lambda day, form=form: f"{day:{form}}")
        for form in ("%d.%m.%Y", "%d-%m-%Y", "%d-%b-%y", "%Y%m%d", '"%B %d, %Y"', "%m/%d/%Y 0:00")
    },
    "dates as columns": WIDE.T.to_csv(),
    "dates as columns, unknown header": WIDE.T.rename_axis("Gemeinde").to_csv(),
    "nodes as columns": WIDE.to_csv(),
    "nodes as columns, no header for dates": WIDE.rename_axis(None).to_csv(),
}


def assert_is_the_table(reports):
    assert (reports.first_day, reports.nodes) == (DAYS[0], NODES)
    assert reports.values["confirmed"].tolist() == VALUES


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(read, form):
    assert_is_the_table(read(FORMS[form], daily=True).reports)


@pytest.mark.parametrize("pattern", ["", "*.csv"])
def test_daily_files_take_their_date_from_their_name(tmp_path, pattern):
    for day, rows in FRAME.groupby("date"):
        rows.drop(columns="date").to_csv(tmp_path / f"{day:%m-%d-%Y}.csv", index=False)
    (tmp_path / "README.txt").write_text("Daily reports")
    inputs = read_inputs(Settings(counts=str(tmp_path / pattern), daily=True), tmp_path)
    assert_is_the_table(inputs.reports)
    assert len({file.sha256 for file in inputs.files}) == 3


@pytest.mark.parametrize(
    "frame",
    [FRAME, FRAME.astype({"date": "M8[ns]", "node": "category", "confirmed": "Int64"}), WIDE],
)
def test_frames_read_like_files_and_stay_unchanged(frame):
    before = frame.copy()
    assert_is_the_table(read_frames(frame, settings=Settings(daily=True)).reports)
    pd.testing.assert_frame_equal(frame, before)


def test_typed_number_is_never_taken_for_thousands():
    cells = {"date": [datetime(2021, 1, 1)] * 2, "node": ["A", "B"], "confirmed": [1.234, "7"]}
    inputs = read_frames(pd.DataFrame(cells), settings=Settings(daily=True))
    assert inputs.reports.values["confirmed"].tolist() == [[1.234, 7]]


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["3.5", "1.234"], {}, [3.5, 1.234]),
        (["1.234", "12"], {}, [1234, 12]),
        (["1.234", "12"], {"decimal": "."}, [1.234, 12]),
        (['"1,23,456"', "1 234 567"], {}, [123456, 1234567]),
        (["-", "n/a", "<5", "", "4"], {}, [np.nan] * 4 + [4]),
    ],
)
def test_numbers_are_decided_from_the_whole_column(read, cells, options, expected):
    lines = [f"2021-01-0{day + 1},A,{cell}" for day, cell in enumerate(cells)]
    inputs = read("\n".join(["date,node,confirmed", *lines]), daily=True, **options)
    np.testing.assert_array_equal(inputs.reports.values["confirmed"][:, 0], expected)


@pytest.mark.parametrize("form", ["0{}/02/2021", "02/0{}/2021"])
def test_day_or_month_first_follows_from_the_sequence(read, form):
    lines = [f"{form.format(day)},A,1" for day in (3, 4, 5)]
    reports = read("\n".join(["date,node,confirmed", *lines]), daily=True).reports
    assert (reports.first_day, reports.last_day) == (date(2021, 2, 3), date(2021, 2, 5))


def test_series_come_from_a_status_column_or_files_of_their_own(read):
    by_status = read(
        "Date,Status,A,B\n2021-01-01,Confirmed,9,8\n2021-01-01,Deceased,1,2\n2021-01-01,Tested,7,7",
        recovered="node,1/1/21,1/2/21\nb,3,4\n",
        date_format="%m/%d/%y",
        daily=True,
    ).reports.values
    assert by_status["confirmed"][0].tolist() == [9, 8]
    assert by_status["deaths"][0].tolist() == [1, 2]
    np.testing.assert_array_equal(by_status["recovered"], [[np.nan, 3], [np.nan, 4]])


def series(values, header="confirmed"):
    lines = [f"2021-01-{day + 1:02},A,{value}" for day, value in enumerate(values)]
    return "\n".join([f"date,node,{header}", *lines])


@pytest.mark.parametrize(
    ("values", "header", "cumulative"),
    [
        ([10, 14, 19, 27, 33, 41, 50], "confirmed", True),
        ([10, 4, 5, 8, 6, 8, 9], "confirmed", False),
        ([100, 120, 1300, 140, 160, 175, 190, 230], "confirmed", True),
        ([20, 30, -10, 20], "confirmed", False),
        ([*range(1, 25), 23, 22, 20, 17, 13], "confirmed", False),
        ([10, 14, 19, 27, 33, 41, 50], "new_cases", False),
        ([10] * 14, "confirmed", False),
        ([10, 14], "total_cases", True),
    ],
)
def test_daily_or_cumulative_is_detected_and_announced(read, values, header, cumulative):
    inputs = read(series(values, header))
    assert inputs.reports.cumulative == {"confirmed": cumulative}
    assert inputs.notes[0].endswith("confirmed is " + ("cumulative" if cumulative else "daily"))


@pytest.mark.parametrize("known", [True, False])
def test_short_file_takes_the_form_that_the_store_knows(read, known):
    inputs = read(series([10, 14]), known_forms={"confirmed": known})
    assert inputs.reports.cumulative["confirmed"] is known


def test_daily_option_picks_the_daily_column(read):
    inputs = read(series(["100,4"], "total_cases,new_cases"), daily=True)
    assert inputs.reports.values["confirmed"].tolist() == [[4]]


def test_each_column_has_its_own_form(read):
    cells = zip([10, 4, 5, 8, 6, 8, 9], range(7), strict=True)
    inputs = read(series([f"{new},{dead}" for new, dead in cells], "confirmed,deaths"))
    assert inputs.reports.cumulative == {"confirmed": False, "deaths": True}


def test_identical_rows_are_kept_once_and_parts_are_summed(read):
    twice = "date,node,confirmed,population\n2021-03-01,A,21,900\n2021-03-01,A,21,900\n"
    once, summed = read(twice, daily=True), read(twice, daily=True, sum_duplicates=True)
    assert once.reports.values["confirmed"].tolist() == [[21]]
    assert once.issues["kind"].tolist() == ["duplicate"]
    assert summed.reports.values["confirmed"].tolist() == [[42]]
    assert summed.nodes["population"].tolist() == [900]


def test_column_option_applies_to_whichever_file_has_it(read):
    inputs = read(
        "when,where,sick,cases\n2021-03-01,A,21,5\n",
        nodes="town,folk\nA,900\n",
        column=("date=when", "node=where", "node=town", "confirmed=sick", "population=folk"),
        daily=True,
    )
    assert inputs.reports.values["confirmed"].tolist() == [[21]]
    assert inputs.nodes.to_numpy().tolist() == [["A", 900]]


OWN_PRESET = {
    "columns": {"date": "tag", "node": "kreis+land", "confirmed": "faelle"},
    "cumulative": True,
}


def test_preset_of_the_user_reads_its_format_and_the_standard_one(read):
    options = {"source": "mine", "presets": {"mine": OWN_PRESET}}
    own = read("tag,land,kreis,faelle\n2021-03-01,Nord,A,21\n", **options).reports
    assert (own.nodes, own.cumulative) == (("A, Nord",), {"confirmed": True})
    assert read(series([10, 4, 5, 8, 6]), **options).reports.cumulative == {"confirmed": False}


@pytest.mark.parametrize(
    "mobility",
    [
        "origin,destination,flow\nA,B,1500\nB,A,20\nTotal,,1520\n",
        "home;A;B;Total\nA;;1.500;1.500\nB;20;-;20\n",
        "b,a,remark,\n1500,,checked,A\n,20,,B\n",
    ],
)
def test_pairs_read_from_a_list_or_a_matrix(read, mobility):
    assert read(mobility=mobility).mobility.to_numpy().tolist() == [
        ["A", "B", 1500],
        ["B", "A", 20],
    ]


def test_side_tables_survive_parquet(read):
    inputs = read(
        nodes="node;population;cost\n01001;1.234;1,125\n",
        rates="date,node,source,beta\n2021-01-01,A,B,1.125\n",
        delay="days,probability\n0,0.25\n2,0.75\n",
    )
    assert inputs.nodes.to_numpy().tolist() == [["01001", 1234, 1.125]]
    assert inputs.rates["beta"].tolist() == [1.125]
    for table in (inputs.nodes, inputs.rates, inputs.delay, inputs.issues):
        pd.testing.assert_frame_equal(pd.read_parquet(io.BytesIO(table.to_parquet())), table)
