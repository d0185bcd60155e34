import csv
import io

import numpy as np
import openpyxl
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from bayesalt.data.life_sheets import read_lives
from bayesalt.data.sheet import ReadOptions
from bayesalt.data.sources import open_sheet

from oracles import COMMAND, MOTORETTES, ROOT

pick = st.sampled_from
rows = st.lists(
    st.tuples(
        st.integers(1, 10**8).map(lambda cents: cents / 100), st.booleans(), st.integers(0, 40), st.integers(20, 300)
    ),
    min_size=2,
    max_size=12,
)


@settings(max_examples=300)
@given(rows, st.data())
def test_a_table_in_any_layout_reads_back_the_same(tmp_path, lives, data):
    lives = [(1234.56, True, 1, 85), (99.5, False, 1, 85), *lives]  # "F" alone under "Event" could mean false
    marks, case = (
        data.draw(pick([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])),
        data.draw(pick([str, str.upper, str.lower])),
    )
    workbook, pad = data.draw(st.integers(0, 5)) == 0, data.draw(pick(["", " "]))

    def number(value):
        return value if workbook else f"{value:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})

    columns = {
        data.draw(pick(["count", "Freq", "Frequency", "Weight", "Qty", "Number in Group"])): [
            life[2] for life in lives
        ],
        "Temp (°C)": [life[3] for life in lives],
    }
    clock, style = (
        data.draw(pick(["Time", "Hours", "Cycles", "Time to State", "time (h)"])),
        data.draw(pick(["status", "bounds", "{}+", ">{}"])),
    )
    if style == "status":
        words = data.draw(pick([("C", "F"), ("S", "F"), ("Suspension", "Failure"), ("survived", "failed")]))
        columns |= {
            clock: [number(life[0]) for life in lives],
            data.draw(pick(["Censor", "State F/S", "Status", "Event"])): [case(words[life[1]]) for life in lives],
        }
    elif style == "bounds":
        open_end = data.draw(pick(["*", ""]))
        columns |= {
            "Start": [number(life[0]) for life in lives],
            "End": [number(life[0]) if life[1] else open_end for life in lives],
        }
    else:
        columns[clock] = [number(life[0]) if life[1] else style.format(number(life[0])) for life in lives]
    names = data.draw(st.permutations(list(columns)))
    grid = [[case(name) for name in names], *map(list, zip(*(columns[name] for name in names), strict=True))]
    grid.insert(data.draw(st.integers(1, len(grid))), [""] * len(names))
    margin = data.draw(pick([[], [""]]))
    grid = data.draw(pick([[], [["Oven test, lot 7"], []]])) + [
        margin + [f"{pad}{cell}{pad}" if isinstance(cell, str) else cell for cell in row] for row in grid
    ]
    path = tmp_path / "data"
    if workbook:
        book = openpyxl.Workbook()
        for row in grid:
            book.active.append(row)
        book.save(path)
    else:
        csv.writer(
            text := io.StringIO(),
            delimiter=data.draw(pick(",;\t|")),
            lineterminator=data.draw(pick(["\n", "\r\n", "\r"])),
            quoting=data.draw(pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
        ).writerows(grid)
        path.write_bytes(text.getvalue().encode(data.draw(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))))
    found = read_lives(open_sheet(path, ["Temp (°C)"]), ["Temp (°C)"], [], ReadOptions())
    tested = {celsius for *_, count, celsius in lives if count}
    read = zip(found.lower, np.isfinite(found.upper), found.count, found.stress["Temp (°C)"], strict=True)
    assert list(read) == [life for life in lives if life[3] in tested]


SOURCES = [
    MOTORETTES.read_bytes(),
    MOTORETTES.read_text().encode("utf-16"),
    (ROOT / "tests/fixtures/sheets/state_f_s.xlsx").read_bytes(),
    pd.read_csv(MOTORETTES).to_parquet(),
]
damage = st.lists(
    st.tuples(
        st.floats(0, 1),
        st.integers(0, 30),
        st.binary(max_size=6) | pick([b'"', b",", b"\n", b"\0", b"1e999", b"nan", b"-"]),
    ),
    min_size=1,
    max_size=4,
)


@settings(max_examples=300)
@given(pick(SOURCES), damage)
def test_a_damaged_file_never_gives_a_traceback(cli, tmp_path, content, changes):
    for place, length, junk in changes:
        start = int(place * len(content))
        content = content[:start] + junk + content[start + length :]
    (tmp_path / "data").write_bytes(content)
    run = cli("fit", "data", *COMMAND[2:], "--method", "wald")
    assert run.code in (0, 1) or (run.code == 2 and run.err.startswith("error: "))


@given(pick(SOURCES[2:]), st.floats(0, 0.99))
def test_a_binary_file_that_is_cut_short_gets_exit_2(cli, tmp_path, content, share):
    (tmp_path / "data").write_bytes(content[: int(share * len(content))])
    assert cli("fit", "data", *COMMAND[2:]).code == 2
