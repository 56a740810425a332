"""Whatever table the user has, as a pandas DataFrame, and the columns that may index its rows."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from slpmodels._arguments import nearest
from slpmodels._typing import Array
from slpmodels.exceptions import DataError

BLANK = frozenset({"", ".", "na", "n/a", "#n/a", "nan", "<na>"})  # text that stands for no value
THE_INDEX = "the index"
_YEAR_IN_NAME = re.compile(r"(?<!\d)(1[89]|20)\d\d(\d\d)?(?!\d)")


@dataclass(eq=False)
class Source:
    """A column or an index level: its name, how a message refers to it, and an entry per row."""

    label: Any
    where: str
    entries: pd.Index


def as_pandas(data: Any) -> pd.DataFrame:
    """Return the data as a DataFrame with one level of column names."""
    if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        data = pd.DataFrame(data)
    data = from_other_library(data)
    if not isinstance(data, pd.DataFrame):
        raise TypeError(
            "data must be a pandas DataFrame, or a polars or Arrow table, not "
            f"{type(data).__name__}."
        )
    if isinstance(data.columns, pd.MultiIndex):
        raise TypeError("data has several levels of column names. Flatten them to one.")
    return data


def from_other_library(values: Any) -> Any:
    """Convert a table or a series that narwhals reads to pandas. Return anything else as it is."""
    if isinstance(values, pd.DataFrame | pd.Series | pd.Index | np.ndarray | list | str | slice):
        return values
    import narwhals.stable.v1 as nw  # pandas users need not wait for it

    if type(values).__module__.startswith("pyarrow") and hasattr(values, "schema"):
        values = _arrow_table(values)
    table = nw.from_native(values, pass_through=True, allow_series=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame | nw.Series):
        return values
    try:
        return table.to_pandas()
    except ImportError:  # polars converts through pyarrow, which it does not require
        if isinstance(table, nw.Series):
            return pd.Series(table.to_list(), name=table.name)
        return pd.DataFrame(table.to_dict(as_series=False))


def _arrow_table(values: Any) -> Any:
    """Return a table, a batch or a stream as a table. pandas refuses a null in a dictionary."""
    import pyarrow as pa

    table = values.read_all() if hasattr(values, "read_all") else pa.table(values)
    for i, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and any(
            chunk.dictionary.null_count for chunk in table[i].chunks
        ):
            table = table.set_column(i, field.name, table[i].cast(field.type.value_type))
    return table


def decoded(entries: pd.Series) -> pd.Series:
    """Return a column that Arrow holds as a dictionary as categories, and any other as it is."""
    if not (isinstance(entries.dtype, pd.ArrowDtype) and str(entries.dtype).startswith("dict")):
        return entries
    chunks = entries.array.__arrow_array__().chunks
    levels = pd.Series([level for chunk in chunks for level in chunk.dictionary.to_pylist()])
    values = [value for chunk in chunks for value in chunk.to_pylist()]
    return pd.Series(pd.Categorical(values, levels.dropna().unique()), entries.index)


def without_index(values: Any) -> Any:
    """Return a series of another library as an array, since only its positions have a meaning."""
    converted = from_other_library(values)
    is_foreign = converted is not values and isinstance(converted, pd.Series)
    return converted.array if is_foreign else values


def index_levels(data: pd.DataFrame) -> list[Source]:
    """Return each level of the index."""
    index = data.index
    if not isinstance(index, pd.MultiIndex):
        return [Source(index.name, THE_INDEX, index)]
    return [
        Source(name, f"index level {i if name is None else name!r}", index.get_level_values(i))
        for i, name in enumerate(index.names)
    ]


def all_columns(data: pd.DataFrame) -> list[Source]:
    """Return each column."""
    return [_column(label, entries) for label, entries in data.items()]


def _column(label: Any, entries: pd.Series) -> Source:
    if entries.dtype.kind == "f" and entries.dtype == "float16":  # an index cannot hold these
        entries = entries.astype(float)
    return Source(label, f"column {label!r}", pd.Index(decoded(entries), copy=False))


def named(data: pd.DataFrame, label: Any, argument: str) -> Source:
    """Return the column or index level that the user passed as `argument`."""
    if not types.is_hashable(label):
        raise TypeError(f"{argument} must be the name of one column or index level of the data.")
    matches = [name for name in data.columns if name == label]
    matches = matches or [name for name in data.columns if str(name).strip() == label]
    if len(matches) > 1:
        raise DataError(f"The data has two columns named {label!r}. Drop or rename one.")
    if matches:
        return _column(matches[0], data[matches[0]])
    for level in index_levels(data):
        if level.label == label:
            return level
    levels = [name for name in data.index.names if name is not None]
    advice = advice_on_absent(data, label, [*data.columns, *levels])
    raise DataError(f"{argument}={label!r} is not a column of the data. {advice}")


def advice_on_absent(data: pd.DataFrame, label: Any, known: Iterable[Any]) -> str:
    """Say why the data may lack a column: a misread file, a misspelling, or a column per year."""
    advice = reading_advice(data) or nearest(label, known)
    dated = [name for name in data.columns if _YEAR_IN_NAME.search(str(name))]
    if len(dated) < max(3, data.shape[1] / 2):
        return advice
    others = [name for name in data.columns if name not in dated]
    return (
        f"{advice} The data seems to have a column per period, such as {dated[0]!r}, but needs a "
        f"row per period. Reshape it, as with data.melt(id_vars={others}, var_name='date'), or "
        "with pandas.wide_to_long for names such as gdp1990."
    )


def reading_advice(data: pd.DataFrame) -> str:
    """Say how to read the file again, if the names of the columns show that it was misread."""
    labels = [str(label) for label in data.columns]
    if len(labels) == 1 and any(separator in labels[0] for separator in ",;\t|"):
        return "The data has one column: check the file's separator, as in read_csv(sep=';')."
    # Under a title, pandas invents names for the other columns, or makes them the index.
    invented = sum(label.startswith("Unnamed: ") for label in labels[1:])
    if 2 * invented >= max(len(labels), 1) or (len(labels) == 1 and _starts_with_header(data)):
        return (
            "The file seems to have a title above its header: skip it, as in read_csv(skiprows=1)."
        )
    return ""


def _starts_with_header(data: pd.DataFrame) -> bool:
    if not len(data) or any(data.index.names) or data.index.dtype.kind != "O":
        return False
    return all(isinstance(entry, str) for entry in [data.iat[0, 0], *np.ravel(data.index[0])])


def blank_rows(data: pd.DataFrame, rows: Array, besides: Collection[Any] = ()) -> Array:
    """Return those of `rows` that hold no value, other than in the columns `besides`."""
    for position in reversed(range(data.shape[1])):
        if not len(rows):
            break
        if not besides or data.columns[position] not in besides:
            entries = data.iloc[:, position].array.take(rows)
            rows = rows[is_blank(entries, BLANK)]
    return rows


def is_blank(entries: Any, words: Collection[str] = ("",)) -> Array:
    """Tell which entries are missing, or hold one of the `words`."""
    blank = np.array(pd.isna(entries))
    if entries.dtype.kind in "OU" and not isinstance(entries.dtype, pd.PeriodDtype):
        worded = [
            isinstance(entry, str) and entry.strip().lower() in words for entry in entries.tolist()
        ]
        blank |= np.array(worded, dtype=bool)
    return blank


def tidy_label(text: str) -> str:
    """Remove the differences that cannot be seen: spaces around it, and how accents are stored."""
    return unicodedata.normalize("NFC", text.strip())


def factorize(source: Source) -> tuple[Array, pd.Index]:
    """Return each row's position among the distinct entries (-1 if blank), and those entries."""
    try:
        codes, distinct = source.entries.factorize()
    except (TypeError, NotImplementedError):
        raise DataError(f"The cells of {source.where} are lists or other objects.") from None
    if distinct.dtype.kind not in "OU":  # only text can be blank without being missing
        return codes, distinct
    filled = ~is_blank(distinct)
    if filled.all():
        return codes, distinct
    renumbered = np.append(np.where(filled, filled.cumsum() - 1, -1), -1)
    return renumbered[codes], distinct[filled]


def is_number(entries: pd.Index) -> bool:
    """Tell whether the entries have a numeric type."""
    return entries.dtype.kind in "iuf"


def floats(entries: pd.Index | pd.Series) -> Array:
    """Return the entries as numbers, with NaN for those that are none."""
    if entries.dtype is np.dtype(float):
        return entries.values
    if is_number(entries):
        return entries.to_numpy(dtype=float, na_value=np.nan)
    return np.array([_float(entry) for entry in entries.tolist()], dtype=float)


def _float(entry: object) -> float:
    try:
        return float(str(entry))
    except ValueError:
        return np.nan


def sample_of(entries: pd.Index) -> pd.Index:
    """Return up to 40 of the entries that are not missing, from all along the column."""
    return entries[:: 1 + len(entries) // 40].dropna()
