"""A workbook costs what its values cost, and its cells are those that openpyxl sees."""

import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from child import GIGABYTE, printed
from openpyxl.styles import Font

from bayescens import DataError
from bayescens.io.reading import read
from bayescens.io.reading.table import as_text
from bayescens.io.reading.xlsx import Workbook

BOLD = Font(bold=True)


def lives(rows=3):
    book = openpyxl.Workbook()
    book.active.append(["time", "failed"])
    for time in range(1, rows + 1):
        book.active.append([time, time % 2])
    return book


def saved(book, *changes):
    """The workbook's bytes, with patterns replaced in all its parts."""
    first, second = io.BytesIO(), io.BytesIO()
    book.save(first)
    with zipfile.ZipFile(first) as source, zipfile.ZipFile(second, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            xml = source.read(name)
            for pattern, replacement in changes:
                xml = re.sub(pattern, replacement, xml)
            target.writestr(name, xml)
    return io.BytesIO(second.getvalue())


@pytest.mark.slow
def test_formats_far_from_the_values_cost_nothing(tmp_path):
    book = lives(5000)
    sheet = book.active
    for row in (*range(1, 10_000), 1_048_576):
        sheet.cell(row, 16_384).font = sheet.row_dimensions[row].font = BOLD
    sheet.column_dimensions["XFD"].font = BOLD
    sheet["XFC1"], sheet["XFC9"], sheet["XFB7"], sheet["C1048576"] = "note", "redone", " ", " "
    for _ in range(300):
        book.create_sheet()["XFD1048576"].font = BOLD
    merged = b'</sheetData><mergeCells><mergeCell ref="D20000:XFD1048575"/></mergeCells>'
    (tmp_path / "far.xlsx").write_bytes(saved(book, (b"</sheetData>", merged)).getvalue())
    code = "data = bc.read(sys.argv[1]); print(data.n_failures, np.array_equal(data.lower, range(1, 5001)))"
    assert printed(code, tmp_path / "far.xlsx", memory=GIGABYTE * 3 // 4) == "2500 True"


@pytest.mark.parametrize(
    "change",
    [
        (rb"<dimension [^>]*>", b""),
        (rb"<dimension [^>]*>", b'<dimension ref="A1"/>'),
        (rb"<dimension [^>]*>", b'<dimension ref="A1:XFD1048576"/>'),
        (rb' r="[A-Z]*\d+"', b""),
        (rb"<(/?)(c|v|row|is|si|t)\b", rb"<\1x:\2"),
        (rb'Target="/xl/', b'Target="'),
        (rb"(</v>|<row [^>]*>)", rb"\1\n  "),
    ],
)
def test_other_programs_ways_of_writing(change):
    assert read(saved(lives(), change)) == read({"time": [1, 2, 3], "failed": [1, 0, 1]})


def test_far_cells_keep_their_row_and_column():
    book = openpyxl.Workbook()
    sheet = book.create_sheet()
    sheet["XFA1048575"], sheet["XFD1048575"], sheet["XFA1048576"], sheet["XFD1048576"] = 1, 2, 3, -4
    assert read(saved(book), time=16_381, ignore=16_384).lower.tolist() == [1, 3]
    with pytest.raises(DataError, match="row 1048576, column 16384"):
        read(saved(book), lower=16_381, upper=16_384)


def test_a_number_merged_over_the_whole_sheet_makes_no_survivors():
    book = openpyxl.Workbook()
    for row in (["lower", "upper"], [1, 2], [3, 4], [5]):
        book.active.append(row)
    merged = b'</sheetData><mergeCells><mergeCell ref="B3:XFD1048576"/></mergeCells>'
    with pytest.raises(DataError, match=r"row 4, column 'upper'.*merged"):
        read(saved(book, (b"</sheetData>", merged)))


@pytest.mark.parametrize(
    "change",
    [(b"<v>3</v>", b"<v>NaN</v>"), (b'r="B3"', b'r="A3"'), (b'<row r="4"', b'<row r="4000000000"')],
)
def test_impossible_cells(change):
    with pytest.raises(DataError, match="damaged"):
        read(saved(lives(), change))


def test_shared_texts_and_their_phonetic_guides():
    link = b'<Relationship Id="s" Type="x/sharedStrings" Target="/texts.xml"/></Relationships>'
    shared = (rb'<c r="B1".*?</c>', b'<c r="B1" t="s"><v>1</v></c>')
    book = lives()
    book.active["A1"] = None
    file = saved(book, shared, (b"</Relationships>", link))
    with zipfile.ZipFile(file, "a") as archive:
        runs = "<r><t>cens</t></r><r><t>ored</t></r><rPh><t>guide</t></rPh>"
        archive.writestr("texts.xml", f"<sst><si><t/></si><si>{runs}</si></sst>")
    assert read(io.BytesIO(file.getvalue()), time=1).n_failures == 1


@pytest.mark.filterwarnings("ignore:Cell .* is marked as a date")
@pytest.mark.parametrize("seed", range(15))
def test_random_sheets_hold_what_openpyxl_sees(seed):
    rng, book = np.random.default_rng(seed), openpyxl.Workbook()
    values = [0, -3, 1e-9, 2.5e20, True, False, " a & b ", "1,5", "#N/A", "é", None, rng.lognormal(0, 8)]
    values += [datetime.datetime(2020, 2, 3, 4), datetime.time(5, 6), datetime.timedelta(hours=30)]
    for row, column in rng.integers(1, 40, (60, 2)).tolist():
        cell = book.active.cell(row, column, values[rng.integers(len(values))])
        if rng.random() < 0.3:
            cell.number_format = str(rng.choice(["0.00", '0 "h"', "0%", "d-mmm", "[h]:mm"]))
    file = saved(book)
    expected = [
        (cell.row - 1, cell.column - 1, as_text(cell.value), type(cell.value) in (int, float))
        for row in openpyxl.load_workbook(file).active
        for cell in row
        if cell.value is not None
    ]
    with zipfile.ZipFile(file) as archive:
        opened = Workbook(archive)
        assert list(opened.cells(opened.sheets[0])) == expected


@pytest.mark.parametrize("seed", range(5))
def test_long_numbers_among_gaps_come_back_exactly(seed):
    """NumPy holds texts beyond 15 bytes apart, and its early versions mixed them up in indexing."""
    rng, book = np.random.default_rng(seed), openpyxl.Workbook()
    times = [float(f"{time:.14e}") for time in rng.lognormal(0, 8, 200)]
    rows = [["time", "note"]]
    for time in times:
        cell = f"{time:.20e}+" if len(rows) % 3 else time
        rows += [[cell, "n" * int(rng.integers(300))], *[[]] * int(rng.integers(2))]
    for row in rows:
        book.active.append(row)
    text = io.StringIO("\n".join(",".join(map(str, row)) for row in rows))
    assert read(saved(book)).lower.tolist() == read(text).lower.tolist() == times


def test_a_cell_with_a_value_and_a_text_is_read_once():
    data = read(saved(lives(), (rb"<v>3</v>", b"<v>3</v><is><t>3</t></is>")), quiet=True)
    assert data.lower.tolist() == [1, 2, 3]


def test_dates_are_known_where_the_styles_are_not_linked():
    book = lives(0)
    book.active.append([datetime.date(2020, 1, 2), 1])
    with pytest.raises(DataError, match="date"):
        read(saved(book, (rb"<Relationship [^>]*styles\.xml[^>]*>", b"")), quiet=True)
