"""However a table is written, it reads back as it was; however it is damaged, the reader does not crash."""

import contextlib
import csv
import io
from datetime import datetime, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from battopf.errors import InputError
from tests.files.time_table.tables import read_table, values_by_name

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=120)
SITES = ("Nørre Å", "317_WIND_1", "south, east", "B")
STAMPS = ("%F %R", "%FT%TZ", "%d.%m.%Y %R", "%m/%d/%Y %I:%M %p", "%Y%m%d%H%M", "%d-%b-%Y %T", "%Y/%m/%d %R")
TITLES = ([], [["Wind export"]], [["# a comment"], []], [["Created 05.02.2021"], ["Park: Hill"], []])


@st.composite
def tables(draw):
    """The rows of a wide or long table, its separator, and what it holds."""
    sites = SITES[: draw(st.integers(1, len(SITES)))]
    # Past the 12th, so that the order of day and month is settled.
    first = datetime(2021, draw(st.integers(1, 12)), draw(st.integers(13, 28)), draw(st.integers(0, 23)))
    step = timedelta(minutes=draw(st.sampled_from([5, 10, 30, 60, 180, 1440])))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    values = np.round(rng.uniform(-5, 3000, (draw(st.integers(8, 30)), len(sites))), 2)
    values[1:-1][rng.random(values[1:-1].shape) < 0.15] = np.nan
    separator, mark = draw(st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", ",,"]))
    gap, pad = draw(st.sampled_from(["", "NA", "-999", "n/e"])), draw(st.sampled_from(["", " "]))
    grouping, stamp = draw(st.sampled_from(["", ","])), draw(st.sampled_from(STAMPS))
    marks = str.maketrans(".,", ".," if mark == "." else ",.")
    cells = [
        [gap if np.isnan(value) else pad + f"{value:{grouping}.2f}".translate(marks) for value in row]
        for row in values
    ]
    rows = [[f"{first + number * step:{stamp}}", *row] for number, row in enumerate(cells)]
    header = ["Time", *sites]
    if draw(st.booleans()):
        header = ["Time", "Site", "Power"]
        rows = [[row[0], site, cell] for row in rows for site, cell in zip(sites, row[1:], strict=True)]
    rows = rows[:: draw(st.sampled_from([1, -1]))]
    rows.insert(draw(st.integers(0, len(rows))), [])
    units = [[""] * (len(header) - 1) + ["kW"]] * draw(st.integers(0, 1))
    rows = [*draw(st.sampled_from(TITLES)), header, *units, *rows]
    return rows, separator, (first, step, dict(zip(sites, values.T, strict=True)))


def as_text(rows, separator, quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    return text.getvalue()


@SEEDED
@given(
    tables(),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_a_table_reads_back_as_it_was_written(tmp_path_factory, drawn, encoding, quoting):
    rows, separator, (first, step, expected) = drawn
    path = tmp_path_factory.getbasetemp() / "written.csv"
    table = read_table(path, as_text(rows, separator, quoting).encode(encoding))
    assert table.clock.time(table.first_s).replace(tzinfo=None) == first
    assert table.step_s == step.total_seconds()
    found = values_by_name(table)
    assert found.keys() == expected.keys()
    for site, values in expected.items():
        assert_array_equal(found[site], values)


@SEEDED
@given(
    tables(),
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 30), st.text('",;\n#-.:09eT ', max_size=4))),
)
def test_a_damaged_table_is_read_or_refused_in_words(tmp_path_factory, drawn, edits):
    text = as_text(*drawn[:2])
    for at, length, inserted in edits:
        text = text[:at] + inserted + text[at + length :]
    with contextlib.suppress(InputError):
        table = read_table(tmp_path_factory.getbasetemp() / "damaged.csv", text)
        assert all(len(values) == table.steps for values in values_by_name(table).values())
