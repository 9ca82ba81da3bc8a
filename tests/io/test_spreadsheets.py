import struct
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest
from support import assert_close

import ranvier as rv

pytest.importorskip("python_calamine")

VALUES = np.random.default_rng(0).normal(0, 30, 40).round(3)
ROWS = [["time", "EMG 1 (mV)", "label"]]
ROWS += [[at / 1000, x / 1000, "rest" if at < 30 else "fist"] for at, x in enumerate(VALUES)]
REPEATED = (
    '<table:table-row table:number-rows-repeated="{}"><table:table-cell office:value-type="float"'
    ' office:value="2.5" table:number-columns-repeated="{}"/></table:table-row>'
)
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def cell(place, value):
    if isinstance(value, str):
        return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
    return f'<c r="{place}"><v>{value}</v></c>'


def cells(rows, first=1):
    def row(n, values):
        return "".join(cell(f"{'BCD'[at]}{n}", value) for at, value in enumerate(values))

    return "".join(f'<row r="{n}">{row(n, values)}</row>' for n, values in enumerate(rows, first))


def xlsx(path, **sheets):
    listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    targets = "".join(
        f'<Relationship Id="{name}" Type="{RELATIONS}/worksheet" Target="worksheets/{name}.xml"/>'
        for name in sheets
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        main = f'<Relationship Id="a" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
        archive.writestr("_rels/.rels", f"<Relationships>{main}</Relationships>")
        book = f'<workbook xmlns:r="{RELATIONS}"><sheets>{listed}</sheets></workbook>'
        archive.writestr("xl/workbook.xml", book)
        archive.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{targets}</Relationships>")
        for name, rows in sheets.items():
            sheet = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
            archive.writestr(f"xl/worksheets/{name}.xml", sheet)
    return path


def ods(path, rows):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        sheet = f'<table:table table:name="a">{rows}</table:table>'
        archive.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    return path


def xls(path, **sheets):
    xlwt = pytest.importorskip("xlwt")
    workbook, as_time = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm:ss.000")
    for name, rows in sheets.items():
        sheet = workbook.add_sheet(name)
        for n, row in enumerate(rows, 2):
            for at, value in enumerate(row, 1):
                if isinstance(value, datetime):
                    sheet.write(n, at, (value - datetime(1899, 12, 30)) / timedelta(1), as_time)
                else:
                    sheet.write(n, at, value)
    workbook.save(path)
    return path


def test_an_old_workbook_reads_as_a_new_one(tmp_path):
    old = rv.read(xls(tmp_path / "a.xls", notes=[["age", 30]], data=[["Trial"], *ROWS]))
    new = rv.read(xlsx(tmp_path / "a.xlsx", data=cells(ROWS)))
    assert (old.fs, old.channel_names, old.events) == (1000, ["EMG 1"], new.events)
    assert np.array_equal(old.data, new.data)
    dated = [[datetime(2024, 1, 31) + timedelta(seconds=n / 100), x] for n, x in enumerate(VALUES)]
    assert rv.read(xls(tmp_path / "b.xls", data=[["time", "emg"], *dated])).fs == 100


def test_an_old_workbook_with_a_cell_beyond_its_columns_is_refused(tmp_path, damage):
    path = xls(tmp_path / "a.xls", data=[[np.pi], [np.e]])
    damage(path, 0.1)
    content = xls(path, data=[[np.pi], [np.e]]).read_bytes()
    at = content.index(struct.pack("<d", np.e)) - 6  # its row and column, before its style
    path.write_bytes(content[:at] + b"\xff" * 4 + content[at + 4 :])
    with pytest.raises(ValueError, match="damaged"):
        rv.read(path, fs=100)


def test_text_under_a_workbooks_ending(tmp_path):
    (path := tmp_path / "a.xls").write_text("".join("\t".join(map(str, r)) + "\n" for r in ROWS))
    assert_close(rv.read(path).data[0], VALUES)


def test_a_sheet_is_read_as_a_table_wherever_it_lies(tmp_path):
    path = xlsx(tmp_path / "a.xlsx", notes=cells([["age", 30]]), data=cells([["Trial"], *ROWS], 3))
    recording = rv.read(path)
    assert (recording.fs, recording.channel_names, recording.units) == (1000, ["EMG 1"], ["µV"])
    assert [(event.onset, event.label) for event in recording.events] == [
        (0, "rest"),
        (0.03, "fist"),
    ]
    assert_close(recording.data[0], VALUES)


def test_variable_chooses_the_sheet(tmp_path):
    path = xlsx(tmp_path / "a.xlsx", left=cells(ROWS), right=cells(ROWS[:21]))
    with pytest.raises(ValueError, match=r"\['left', 'right'\], with variable="):
        rv.read(path)
    with pytest.raises(ValueError, match="none of its sheets"):
        rv.read(path, variable="both")
    assert rv.read(path, variable="Right").data.shape == (1, 20)


def test_a_bad_cell_is_named_by_its_row(tmp_path):
    rows = cells([*ROWS[:20], [0.019, "oops", "rest"], *ROWS[21:]], 5)
    with pytest.raises(ValueError, match="line 25 has 'oops'"):
        rv.read(xlsx(tmp_path / "a.xlsx", data=rows))


def test_opendocument_and_its_repeats(tmp_path):
    recording = rv.read(ods(tmp_path / "a.ods", REPEATED.format(3, 2)), fs=10)
    assert recording.data.tolist() == [[2.5] * 3] * 2
    with pytest.raises(ValueError, match="limit"):
        rv.read(ods(tmp_path / "a.ods", REPEATED.format(10**6, 1000)), fs=10)


@pytest.mark.parametrize("far", ["ZZ1000000", "XFD2"])
def test_cells_far_apart_are_refused_before_the_rectangle_is_filled(tmp_path, far):
    with pytest.raises(ValueError, match="limit"):
        rv.read(xlsx(tmp_path / "a.xlsx", data=cells(ROWS) + f"<row>{cell(far, 1)}</row>"))


def test_cells_with_no_places_count_and_formatted_blanks_do_not(tmp_path):
    wide = f'<row>{"<c><v>1</v></c>" * 3000}</row><row r="1000000"><c><v>1</v></c></row>'
    with pytest.raises(ValueError, match="limit"):
        rv.read(xlsx(tmp_path / "a.xlsx", data=wide))
    blank = '<row r="1000000"><c r="XFD1000000" s="0"/></row>'
    assert rv.read(xlsx(tmp_path / "a.xlsx", data=cells(ROWS) + blank)).data.shape == (1, 40)


def test_damage_gives_only_value_errors(tmp_path, damage):
    damage(xlsx(tmp_path / "a.xlsx", data=cells(ROWS[:9])), 0.3)
    (path := tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(ValueError, match="damaged"):
        rv.read(path)
    with pytest.raises(ValueError, match="empty"):
        rv.read(xlsx(tmp_path / "b.xlsx", data=""))
