"""Reading CSV and XLSX tables, and parsing the dates and times in them."""

import datetime
import io
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.base.errors import UsageError
from monitor.sheets.amounts import parse_amount
from monitor.sheets.date_ranges import DateReader
from monitor.sheets.dates import AmbiguousDateError, date_parts, infer_date_order, parse_date
from monitor.sheets.dayparts import Dayparts
from monitor.sheets.headings import Headings
from monitor.sheets.records import read_records
from monitor.sheets.times import parse_window
from monitor.sheets.weekdays import parse_weekdays
from monitor.sheets.xls_ods import read_xls_or_ods
from tests.support.workbooks import WRITERS, xlsx

SPELLINGS = {"station": "", "spot": "ad"}
ROWS = [
    ["Plan for November", "", ""],
    ["", "", ""],
    [" STATION ", "Ad", "Note"],
    ["Zürich", '"a,b;c"', "€5"],
    [],
]


def read(data, *mapped):
    records = read_records(data, "f", Headings(SPELLINGS, mapped), "station")
    return [(int(it.place.split()[-1]), it.known, it.extra) for it in records]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
)
@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.smoke
def test_csv_is_read_in_any_encoding_delimiter_and_line_ending(encoding, delimiter, line_end):
    data = line_end.join(delimiter.join(row) for row in ROWS).encode(encoding)
    assert read(data) == [(4, {"station": "Zürich", "spot": "a,b;c"}, {"Note": "€5"})]


@pytest.mark.smoke
def test_a_workbook_with_a_cover_sheet_and_typed_cells_is_read():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Cover"])
    sheet = book.create_sheet()
    sheet.append(["Station", "Spot", "Date", "Time"])
    sheet.append(["a", 7.0, datetime.datetime.fromisoformat("2026-11-05"), datetime.time(6, 30)])
    book.save(file)
    assert read(file.getvalue()) == [
        (2, {"station": "a", "spot": "7"}, {"Date": "2026-11-05", "Time": "06:30:00"})
    ]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"a,b\n1,2", "no column named station"),
        (b"\xd0\xcf\x11\xe0....", "save it as XLSX"),
        (b"PK\x03\x04....", "damaged"),
        (b"%PDF-1.7 station", "not a table"),
        (b'station,spot\na,"b\nc,d\n', "row 2 opens a quotation mark"),
    ],
)
def test_the_error_for_an_unreadable_file_names_the_cause(data, cause):
    with pytest.raises(UsageError, match=cause):
        read(data)


@given(
    st.lists(
        st.sampled_from([b"station", b",", b";", b'"', b"\n", b"\r"]) | st.binary(max_size=4)
    ).map(b"".join)
)
def test_any_bytes_give_records_or_a_usage_error(data):
    try:
        assert all(row > 1 for row, _, _ in read(data))
    except UsageError as error:
        assert str(error).startswith("f: ")


@pytest.mark.parametrize(
    "text",
    [
        "2026-11-05",
        "2026/11/5",
        "20261105",
        "5.11.2026",
        "05.11.26",
        "5 Nov 2026",
        "Thu, November 5th, 2026",
        "05-Nov-26",
        "Do. 5.11.2026",
        "46331",
    ],
)
def test_each_spelling_of_a_date_is_parsed(text):
    assert parse_date(text, None) == datetime.date(2026, 11, 5)


def test_an_ambiguous_date_is_never_guessed():
    with pytest.raises(AmbiguousDateError):
        parse_date("05/11/2026", None)
    assert [parse_date("05/11/2026", order).month for order in ("dmy", "mdy")] == [11, 5]
    assert infer_date_order(map(date_parts, ["05/11/2026", "25/11/2026"])) == "dmy"
    assert infer_date_order(map(date_parts, ["11/25/2026", "25/11/2026"])) is None


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        *(
            (text, (14.5, None))
            for text in ("14:30", "14:30:00", "2:30 PM", "2.30pm", "1430", "14h30", "14.30 Uhr")
        ),
        ("12:00 a.m.", (0, None)),
        ("0.75", (18, None)),
        ("25:30", (25.5, None)),
        ("06:00 \u2013 09:00", (6, 9)),
        ("6-9pm", (18, 21)),
        ("10am to 2pm", (10, 14)),
        ("22:00-02:00", (22, 26)),
        ("18:00-24:00", (18, 24)),
        ("6a-10a", (6, 10)),
        ("7p-12m", (19, 24)),
        ("12m-6a", (0, 6)),
        ("12n-3p", (12, 15)),
        ("10-3p", (10, 15)),
        ("12-6a", (0, 6)),
        ("6p-10", (18, 22)),
        ("7pm to midnight", (19, 24)),
        ("07h00-09h00", (7, 9)),
        ("7 h 30 à 9 h", (7.5, 9)),
    ],
)
def test_each_spelling_of_a_time_or_window_is_parsed(text, hours):
    assert (
        tuple(it if it is None else it.total_seconds() / 3600 for it in parse_window(text)) == hours
    )


@pytest.mark.parametrize("text", ["10-3", "7-12m"])
def test_a_window_that_could_be_in_either_half_of_the_day_is_refused(text):
    with pytest.raises(ValueError, match="ambiguous"):
        parse_window(text)


@pytest.mark.smoke
@pytest.mark.parametrize("write", WRITERS)
def test_every_sheet_is_read_with_its_merged_cells(write, caplog):
    sheets = {
        "Notes": [["Call first"]],
        "A": [["Station", "Ad"], ["one", "x"], [None, "y"]],
        "B": [[], ["Ad", "Station"], ["z", "two"]],
    }
    assert [(row, *known.values()) for row, known, _ in read(write(sheets, {"A": ["A2:A3"]}))] == [
        *((2, "one", "x"), (3, "one", "y"), (3, "z", "two"))
    ]
    assert "'Notes'" in caplog.text


def test_only_cells_with_content_count_towards_the_limits():
    book = openpyxl.load_workbook(io.BytesIO(xlsx({"A": [["Station"], ["one"]]})))
    book.active["XFD1048576"].number_format = "0.00"
    book.active["A1048575"] = "two"
    book.save(file := io.BytesIO())
    assert [row for row, _, _ in read(file.getvalue())] == [2, 1048575]
    with pytest.raises(UsageError, match="too many rows"):
        read(b"station\n" + b"a\n" * 500_000)


@pytest.mark.parametrize("mapping", ["station=Outlet (UK)", "Outlet (UK)=station"])
def test_a_user_can_map_any_heading(mapping):
    assert read(b"Outlet (UK),Station\na,b", mapping) == [(2, {"station": "a"}, {"Station": "b"})]


@pytest.mark.parametrize(
    ("mapping", "cause"), [("spot=Motif", "no column has it"), ("sopt=Ad2", "such as spot=Ad2")]
)
def test_a_mapping_that_fits_nothing_is_refused(mapping, cause):
    with pytest.raises(UsageError, match=cause):
        read(b"Station\na", mapping)


@pytest.mark.parametrize(
    ("days", "texts"),
    [
        (
            "01234",
            "M-F|Mo-Fr|Mon to Fri|MTWTF--|-MTWTF-|MTWTF|MTWThF|MTWRF|XXXXX..|1111100|12345--",
        ),
        ("01234", "weekdays|lun.-ven.|du lundi au vendredi|L-V|LMXJV|lunes a viernes|Mo \u2013 Fr"),
        ("56", "Sa-Su|Sa-So|Sa-Di|Sa-Do|-----SS|SaSu|Sat & Sun|S-S|Wochenende"),
        ("024", "MWF|M,W,F|M-W-F|M-W-F--|Mo/Mi/Fr|Mon, Wed and Fri|M W F"),
        ("13", "Tu,Th|TTh|Di, Do|-T-T---|TuTh|mar, jeu"),
        ("0123456", "M-Su|Mo-So|MTWTFSS|SMTWTFS|daily|täglich"),
        ("0456", "Fri-Mon"),
        ("0125", "M-W, Sa"),
    ],
)
def test_each_spelling_of_days_of_the_week_is_parsed(days, texts):
    found = {it: "".join(map(str, sorted(parse_weekdays(it)))) for it in texts.split("|")}
    assert found == dict.fromkeys(found, days)


@pytest.mark.parametrize("text", ["T", "M-S", "MTF", "1-5", "5", "soon"])
def test_days_that_have_several_meanings_or_none_are_refused(text):
    with pytest.raises(ValueError, match="days of the week"):
        parse_weekdays(text)


@pytest.mark.parametrize(
    "text",
    [
        *("14.12.2026 - 20.12.2026", "2026-12-14 to 2026-12-20", "12/14/26-12/20/26"),
        *("14.-20.12.2026", "14.12.-20.12.2026", "14-20 Dec 2026", "Dec 14-20, 2026"),
        *(
            "14 Dec \u2013 20 Dec 2026",
            "du 14 au 20 décembre 2026",
            "del 14 al 20 de diciembre de 2026",
        ),
        *("Mon 14 Dec - Sun 20 Dec", "w/c 14 Dec 2026", "Week of 12/14/2026", "w/e 20.12.2026"),
        *("2026-12-14 / 2026-12-20", "2026-12-14-2026-12-20"),
    ],
)
def test_each_spelling_of_a_range_of_dates_is_parsed(text):
    dates = DateReader([text], None, None, [], datetime.date(2026, 11, 1))
    assert [str(day) for day in dates.read(text)] == ["2026-12-14", "2026-12-20"]


def test_dates_without_a_year_pass_new_year_and_never_take_a_guessed_one():
    texts, today = ["28 Dec", "3 Jan"], datetime.date(2026, 11, 1)
    dates = DateReader(texts, None, None, [2026], today)
    assert [str(dates.read(it).first) for it in texts] == ["2026-12-28", "2027-01-03"]
    with pytest.raises(ValueError, match="--year"):
        DateReader(texts, None, None, [], today).read("28 Dec")
    with pytest.raises(ValueError, match="does not fall"):
        parse_date("Tue 14 Dec 2026", None)


@pytest.mark.parametrize(
    ("text", "hours", "days"),
    [
        ("AM Drive", [(5, 9)], 7),
        ("Midday", [(10, 15)], 7),
        ("Breakfast", [(6.5, 9)], 7),
        ("Morning (7a-8a)", [(7, 8)], 7),
        ("M-F 6a-10a, 3p-7p", [(6, 10), (15, 19)], 5),
        ("Sa-Su Evening", [(19, 24)], 2),
        ("Midday + PM Drive", [(10, 15), (15, 19)], 7),
        ("Weekend", [(0, 24)], 2),
        ("ROS", [(0, 24)], 7),
    ],
)
def test_dayparts_have_the_usual_hours_unless_they_are_redefined(text, hours, days):
    times = Dayparts({"Morning Drive": "05:00-09:00", "breakfast": "6:30-9"}).read(text)
    assert [tuple(it.total_seconds() / 3600 for it in window) for window in times.windows] == hours
    assert len(times.weekdays) == days


@pytest.mark.parametrize("text", ["Prime", "not 12-14", "after 18:00", "6-10 except news"])
def test_a_time_that_is_not_understood_whole_is_refused(text):
    with pytest.raises(ValueError, match="morning drive"):
        Dayparts().read(text)


@pytest.mark.parametrize(
    "text",
    [
        "1560.5",
        "1,560.50",
        "$1,560.50",
        "1.560,50 €",
        "1 560,50",
        "CHF 1'560.50",
        "1560,5",
        "1.5605E+03",
    ],
)
def test_each_spelling_of_an_amount_is_parsed_exactly(text):
    assert parse_amount(text, None).value == Decimal("1560.50")


def test_an_amount_that_has_two_meanings_needs_its_decimal_mark():
    with pytest.raises(ValueError, match="--decimal-mark"):
        parse_amount("1.560", None)
    assert [parse_amount("1.560", it).value for it in ("comma", "point")] == [1560, Decimal("1.56")]


def test_a_broken_library_is_not_blamed_on_the_workbook(tmp_path, monkeypatch):
    with pytest.raises(UsageError, match="it is damaged"):
        read_xls_or_ods(b"PK\x03\x04....")
    (tmp_path / "python_calamine.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(UsageError, match=r"python-calamine cannot read it \(cannot import name"):
        read_xls_or_ods(b"PK\x03\x04....")
