"""Text with separators: its encoding, its separator, and its rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from netsir.errors import InputError
from netsir.read import limits
from netsir.read.context import Context
from netsir.read.sheets import (
    HEAD_ROWS,
    Sheet,
    count_known,
    extent,
    find_header,
    sheet_from_rows,
)

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def to_utf8(name: str, content: bytes) -> tuple[bytes, str]:
    """The text as UTF-8 with plain newlines, and the encoding that it had."""
    encodings = [code for mark, code in BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    head = content[:200]
    if not encodings and 3 * head.count(0) > len(head):
        encodings = ["UTF-16-LE" if head[1::2].count(0) > head[::2].count(0) else "UTF-16-BE"]
    for encoding in encodings[:1] or ["UTF-8", "Windows-1252", "Latin-1"]:
        try:
            if encoding != "UTF-8" or not content.isascii():
                content = content.decode(encoding).lstrip("\ufeff").encode()
        except UnicodeError:
            continue
        content = content.rstrip(b"\x00\x1a")
        if b"\x00" in content:
            break
        if b"\r" in content:
            content = re.sub(rb"\r+\n|\r", b"\n", content.replace(b"\r\n", b"\n"))
        return content, encoding
    raise InputError(f"{name}: not text, nor a format that netsir reads. Save it as CSV.")


def numbered_rows(name: str, content: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with the line that it starts on."""
    stream = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise unclosed_quote(name, line) from None


def unclosed_quote(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: a cell does not end. Close or remove its quote.")


def choose_separator(name: str, content: bytes, known: frozenset[str]) -> str:
    """The one that shows the most known headers, then the most rows of one width."""

    def merit(separator: str) -> tuple[int, int, int]:
        try:
            rows = [row for _, row in islice(numbered_rows(name, content, separator), HEAD_ROWS)]
        except InputError:
            return 0, 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return (
            max((count_known(row, known) for row in rows if len(row) > 1), default=0),
            count,
            width,
        )

    return max(SEPARATORS, key=merit)


def read_delimited(name: str, content: bytes, encoding: str, context: Context) -> Sheet:
    known = context.known_headers()
    if declared := re.match(rb'"?sep=([,;\t|])"?[,;\t|]*(?=\n)', content, re.IGNORECASE):
        separator, content = declared[1].decode(), content[declared.end() :]
    else:
        separator = choose_separator(name, content, known)
    head = list(islice(numbered_rows(name, content, separator), HEAD_ROWS))
    position = find_header([row for _, row in head], known)
    header_line, header = head[position]
    limits.check_limit(name, len(header), limits.COLUMNS, "columns")
    lines = content.count(b"\n") + (not content.endswith(b"\n"))
    limits.check_limit(name, lines * len(header), limits.TABLE_CELLS, "cells")

    body = read_regular(content, separator, len(header), range(header_line + 1, lines + 1))
    if body is None:
        rows = dict(islice(numbered_rows(name, content, separator), position + 1, None))
        if rows and content.count(b'"') % 2 and any("\n" in cell for cell in rows[max(rows)]):
            raise unclosed_quote(name, max(rows))
        body = pad_rows(name, rows, len(header))
    form = f"text with {SEPARATORS[separator]}, {encoding}, header on line {header_line}"
    usual_decimal = "," if separator == ";" else "."
    header = header[: max(extent(header), 1)]
    return sheet_from_rows(name, form, header, body, context, usual_decimal=usual_decimal)


def read_regular(content: bytes, separator: str, width: int, lines: range) -> pd.DataFrame | None:
    """The fast path, for rows of one line and one width each. None for any other text."""
    if separator.encode() + b' "' in content:
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content),
            arrow_csv.ReadOptions(
                column_names=names, skip_rows=lines.start - 1, block_size=1 << 24
            ),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    return table.to_pandas().set_axis(lines) if len(table) == len(lines) else None


def pad_rows(name: str, rows: dict[int, list[str]], least_width: int) -> pd.DataFrame:
    width = max(least_width, max(map(len, rows.values()), default=0))
    limits.check_limit(name, width, limits.COLUMNS, "columns")
    limits.check_limit(name, width * len(rows), limits.TABLE_CELLS, "cells")
    padded = [row + [""] * (width - len(row)) for row in rows.values()]
    return pd.DataFrame(padded, index=list(rows), columns=range(width), dtype="str")
