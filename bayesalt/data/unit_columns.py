"""Read a sheet that has a row for each time and a column for each unit, by stacking those columns."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from bayesalt.common.errors import InputError, Notice, listed, unknown
from bayesalt.common.types import Array
from bayesalt.data.headers import READING_ROLES, folded, is_summary, is_unit, means, words
from bayesalt.data.numbers import NumberReader
from bayesalt.data.roles import assign_roles
from bayesalt.data.sheet import ReadOptions, Sheet, blank, check_readings, group_numbers, is_text, text_of
from bayesalt.data.stress_headers import names_climate
from bayesalt.data.tidying import with_cell_units, without_unit

UNITS, REPLICATES = LAYOUTS = "units-in-columns", "replicates-in-columns"
_LABEL = r"(?: ?(?:no|nr|id))?(?: ?[a-z]{0,3} ?\d[\w ]*| [a-z]{1,2})"
_OF_UNIT = re.compile(
    r"(?:unit|dut|uut|device|cell|part|board|module|item|serial|sn|s n|id|no|nr|battery|led|lamp|laser|prüfling)"
    + _LABEL
    + r"|[ud] ?\d+"
)
# These may have been read again and again, or each cell may be of a specimen that the reading destroyed.
_OF_SPECIMEN = re.compile(rf"(?:sample|specimen|coupon|probe){_LABEL}|s ?\d+")
_OF_REPLICATE = re.compile(rf"(?:rep|replicate){_LABEL}")
_BRACKETED = re.compile(r"\s*[(\[](.*?)[)\]]")
_UNITS_DIFFER = 0.01  # the p-value below which columns surely follow units


@dataclass(frozen=True, eq=False)
class Stacked:
    """A sheet of readings, with the names of its columns of values and of units. Either may be empty."""

    sheet: Sheet
    value: str
    unit: str


def _headed(sheet: Sheet, free: Collection[int], pattern: re.Pattern[str]) -> list[int]:
    return [
        index for index in free if pattern.fullmatch(words(_BRACKETED.sub("", sheet.header[index]).replace("#", "no ")))
    ]


def _is_numeric(cells: Array) -> bool:
    filled = [without_unit(cell) for cell in cells[:200] if text_of(cell)]
    return sum(not is_text(cell) for cell in filled) > len(filled) / 2


def _chosen(sheet: Sheet, free: list[int], layout: str | None) -> tuple[list[int], str | None]:
    """Find the columns of readings, and what they stand for."""
    for patterns, kind in (((_OF_UNIT, _OF_SPECIMEN), UNITS), ((_OF_REPLICATE,), REPLICATES)):
        if len(columns := sorted({index for pattern in patterns for index in _headed(sheet, free, pattern)})) > 1:
            return columns, layout or kind
    numeric = [index for index in free if _is_numeric(sheet.cells[index]) and not is_summary(sheet.header[index])]
    columns = [index for index in numeric if not names_climate(sheet.header[index])]
    if layout and not columns:
        raise InputError(
            f"--layout {layout} needs a column of numbers for each unit; the columns are {listed(sheet.header)}"
        )
    return columns, layout


def _stress_rows(sheet: Sheet, time: int, stresses: Sequence[str]) -> tuple[Sheet, dict[str, list[object]]]:
    """Take out the rows that give each unit's stress, which have its name in the column of times."""
    names = [folded(text_of(cell)[:200]) for cell in sheet.cells[time][: len(stresses) + 5]]
    places = {
        name: names.index(folded(name)) for name in stresses if sheet.find(name) is None and folded(name) in names
    }
    by_stress = {name: [cells[place] for cells in sheet.cells] for name, place in places.items()}
    return sheet.keeping(~np.isin(np.arange(len(sheet.rows)), list(places.values()))), by_stress


def _unit_names(sheet: Sheet, columns: list[int], time: int, stresses: Sequence[str]) -> Array:
    """Name the unit of each cell. Where the times start again at each stress, so do the units."""
    names = np.tile(np.array([sheet.header[index] for index in columns], object), (len(sheet.rows), 1))
    at_stress = [sheet.cells[index] for name in stresses if (index := sheet.find(name)) is not None]
    times = group_numbers([sheet.cells[time]], len(names))
    if at_stress and group_numbers([times, *at_stress], len(names)).max() > times.max():
        places = np.array([f" at {', '.join(map(text_of, row))}" for row in zip(*at_stress, strict=True)], object)
        return np.asarray(names + places[:, None])
    return names


def _unlike_units(values: Array, names: Sequence[str]) -> Iterator[Notice]:
    """Doubt columns of "specimens" that show no lasting differences, by the F test of a two-way layout."""
    from scipy.special import fdtrc

    complete = values[np.isfinite(values).all(axis=1)]
    if len(complete) < 2:
        return
    deviations = complete - complete.mean(axis=1, keepdims=True)
    between = len(complete) * (deviations.mean(axis=0) ** 2).sum()
    within, degrees = (deviations**2).sum() - between, len(names) - 1
    if (
        within > 0
        and fdtrc(degrees, degrees * (len(complete) - 1), between / within * (len(complete) - 1)) > _UNITS_DIFFER
    ):
        message = (
            f'Each column such as "{names[0]}" is read as one unit, measured again and again, but they show no lasting'
            f" differences. If each reading is of another specimen, give --layout {REPLICATES}; if not,"
            f" --layout {UNITS}."
        )
        yield Notice("doubtful_column", message)


def _measure(sheet: Sheet, columns: list[int]) -> str:
    """Give the one unit of measure that the headers or the cells state, if any."""
    stated = [
        sheet.units.get(name) or next(filter(is_unit, _BRACKETED.findall(name)), "")
        for name in (sheet.header[index] for index in columns)
    ]
    if len(measures := set(stated) - {""}) > 1:
        raise InputError(f"the columns of readings are in {listed(sorted(measures))}; keep those of one quantity")
    return measures.pop() if measures else ""


def stacked(sheet: Sheet, value: str, unit: str, stresses: Sequence[str], options: ReadOptions) -> Stacked:
    """Stack the columns, if the layout is stated or the headers show it. Any other sheet is left as it is."""
    layout, as_it_is = options.layout, Stacked(sheet, value, unit)
    if layout not in (None, *LAYOUTS):
        raise unknown("layout", layout, LAYOUTS)
    if named := [name for name in (value, unit, options.columns.get("value")) if name and sheet.find(name) is not None]:
        if layout:
            raise InputError(
                f'with --layout {layout} no one column holds the values or the units; leave out "{named[0]}"'
            )
        return as_it_is
    taken = [index for name in (*stresses, options.lot) if name and (index := sheet.find(name)) is not None]
    stated = {role: name for role, name in options.columns.items() if role == "time"}
    time = assign_roles(sheet, {"time": READING_ROLES["time"]}, stated, taken).get("time")
    if time is None and layout:
        raise InputError(
            f"--layout {layout} needs a column of times; name one of {listed(sheet.header)} with --column time=NAME"
        )
    if time is None or (not layout and any(means(name, "value", READING_ROLES["value"]) for name in sheet.header)):
        return as_it_is
    sheet, of_units = _stress_rows(sheet, time, stresses)
    free = [index for index in range(len(sheet.header)) if index not in (*taken, time)]
    columns, layout = _chosen(sheet, [index for index in free if sheet.header[index] not in sheet.selected], layout)
    if layout is None:
        if len(columns) > 1 and not value:
            raise InputError(
                f'the columns {listed(sheet.header[index] for index in columns[:4])} beside "{sheet.header[time]}" may'
                f" each hold readings. Name one with --value NAME; or give --layout {UNITS} if each is one unit, or"
                f" --layout {REPLICATES} if each reading destroyed its specimen. If they are times, give --column time="
            )
        return as_it_is
    if layout == REPLICATES and unit:
        raise InputError(f"--layout {REPLICATES} reads each cell as another specimen; leave out --unit")
    return _stack(
        sheet,
        columns,
        time,
        Stacked(sheet, value or "value", unit or ("unit" if layout == UNITS else "")),
        of_units,
        stresses,
        options,
    )


def _stack(
    sheet: Sheet,
    columns: list[int],
    time: int,
    named: Stacked,
    of_units: dict[str, list[object]],
    stresses: Sequence[str],
    options: ReadOptions,
) -> Stacked:
    check_readings([sheet.cells[index] for index in columns])
    names = [sheet.header[index] for index in columns]
    if len(set(map(folded, names))) < len(names):
        raise InputError(f"two of the columns {listed(names)} have one name; give each unit its own")
    sheet = with_cell_units(sheet, names)
    reader = NumberReader(sheet, [*columns, time], options.decimal)
    for column in columns:
        sheet.refuse_merged(column)
    values = np.column_stack(
        [reader.marked(column)[0] for column in columns]
    )  # a bad cell is refused in its own column
    notices = list(sheet.notices)
    if named.unit and not options.layout and _headed(sheet, columns, _OF_SPECIMEN):
        notices += _unlike_units(values, names)
    others = [index for index in range(len(sheet.header)) if index not in columns]
    added = {name: np.tile(np.array(cells, object)[columns], len(sheet.rows)) for name, cells in of_units.items()}
    added[named.value] = np.column_stack([sheet.cells[index].astype(object) for index in columns]).ravel()
    if named.unit:
        added[named.unit] = _unit_names(sheet, columns, time, stresses).ravel()
    if clash := [name for name in added if sheet.find(name) in others]:
        raise InputError(f'the column "{clash[0]}" stands beside a column for each unit; rename or delete it')
    role = "readings of one unit" if named.unit else "readings"
    long = replace(
        sheet,
        header=(*(sheet.header[index] for index in others), *added),
        cells=(*(np.repeat(sheet.cells[index], len(columns)) for index in others), *added.values()),
        rows=np.repeat(sheet.rows, len(columns)),
        units={**sheet.units, named.value: _measure(sheet, columns)},
        notices=tuple(notices),
        read_as=dict.fromkeys(filter(None, [named.value, named.unit]), "") | dict.fromkeys(names, role),
        merged={},
    )
    # Units that were tested for less time, or at another stress, leave cells empty.
    is_read = ~blank(added[named.value]).reshape(values.shape)
    within = np.maximum.accumulate(is_read, axis=0) & np.maximum.accumulate(is_read[::-1], axis=0)[::-1]
    return replace(named, sheet=long.keeping(within.ravel()))
