"""Open a file, standard input or a data frame as a sheet."""

import hashlib
import io
import os
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesalt.common import limits
from bayesalt.common.errors import InputError
from bayesalt.common.types import Array
from bayesalt.data.headers import time_unit
from bayesalt.data.level_columns import with_levels_stacked
from bayesalt.data.levels import lists_levels
from bayesalt.data.sheet import Sheet, check_size, from_columns
from bayesalt.data.text_files import read_text
from bayesalt.data.tidying import without_totals
from bayesalt.data.workbooks import read_workbook


def _bytes(source: str | os.PathLike[str]) -> bytes:
    try:
        if str(source) == "-":
            raw = sys.stdin.buffer.read(limits.FILE_BYTES + 1)
        elif Path(source).is_file():
            raw = b"" if (large := Path(source).stat().st_size > limits.FILE_BYTES) else Path(source).read_bytes()
            if large:
                raise _too_large()
        else:
            with Path(source).open("rb") as stream:
                raw = stream.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f'cannot read "{source}": {error.strerror}; check the path') from error
    if len(raw) > limits.FILE_BYTES:
        raise _too_large()
    return raw


def _too_large() -> InputError:
    return InputError(f"the file is over {limits.FILE_BYTES:,} bytes, the limit; keep the columns that the fit needs")


def _parquet(raw: bytes) -> pd.DataFrame:
    import pyarrow.parquet as parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        return file.read().to_pandas()
    except InputError:
        raise
    except Exception as error:  # Arrow, its codecs and pandas' metadata each raise their own kinds
        raise InputError("the file is not readable Parquet; write it again, or save it as CSV") from error


def _cells(column: Any) -> Array:
    cells = np.asarray(column.array if isinstance(column, pd.Series) else column)
    if cells.dtype.kind in "mM":
        return np.asarray(pd.Series(cells).astype(object))
    if cells.ndim != 1:
        raise InputError("each column must be a plain list of values")
    return cells if cells.dtype.kind in "fiubO" else cells.astype(object)


def _from_frame(frame: Any) -> Sheet:
    if isinstance(frame, pd.DataFrame):
        named_index = any(name is not None and name not in frame.columns for name in frame.index.names)
        pairs = list((frame.reset_index(allow_duplicates=True) if named_index else frame).items())
    elif isinstance(frame, Mapping):
        pairs = [(name, pd.Series(list(column))) for name, column in frame.items()]
        if lists_levels([*map(str, frame)]):  # these may differ in length
            return _from_frame(pd.DataFrame(dict(pairs)))
    elif hasattr(frame, "get_columns"):  # Polars
        pairs = [(column.name, column.to_numpy()) for column in frame.get_columns()]
    elif isinstance(frame, list | tuple) and frame and all(isinstance(row, Mapping) for row in frame):
        return _from_frame(pd.DataFrame(frame))
    elif isinstance(frame, list | tuple | range) or getattr(frame, "ndim", len(getattr(frame, "shape", ()))) == 1:
        # Bare lives. A Series' name is kept only for its unit.
        unit = time_unit(str(getattr(frame, "name", None) or ""))
        pairs = [(f"time ({unit})" if unit else "time", frame if hasattr(frame, "shape") else pd.Series(list(frame)))]
    else:
        raise InputError(f"the data are a {type(frame).__name__}; give a file's path, a DataFrame or a list of lives")
    if len({len(column) for _, column in pairs}) > 1:
        raise InputError("the columns differ in length; give each a value for every row")
    return from_columns(
        [str(name).strip() for name, _ in pairs], [_cells(column) for _, column in pairs], separator=","
    )


def open_sheet(source: Any, wanted: Sequence[str] = (), sheet: str | None = None) -> Sheet:
    """Open a source by its content, whatever its name. ``wanted`` are names that the user expects in it."""
    if isinstance(source, Sheet):
        return source
    if not isinstance(source, str | os.PathLike):
        return with_levels_stacked(without_totals(_from_frame(source)), wanted)
    raw = _bytes(source)
    opened = with_levels_stacked(without_totals(_of_bytes(source, raw, wanted, sheet)), wanted)
    return replace(opened, sha256=hashlib.sha256(raw).hexdigest())


def _of_bytes(source: object, raw: bytes, wanted: Sequence[str], sheet: str | None) -> Sheet:
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, wanted, sheet)
    if sheet is not None:
        raise InputError(f'"{source}" is not an Excel workbook, so it has no sheet "{sheet}"; leave out --sheet')
    if raw.startswith(b"PAR1"):
        return _from_frame(_parquet(raw))
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f'"{source}" is an old or locked Excel workbook; save it as .xlsx with no password, or as CSV')
    return read_text(raw, wanted)
