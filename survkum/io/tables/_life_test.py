"""Reading a life test from a spreadsheet or a text file."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from survkum import _checks
from survkum.io._source import Source, name_of, read_bytes
from survkum.io.tables._column import Column
from survkum.io.tables._dates import ORDERS
from survkum.io.tables._headings import Sense
from survkum.io.tables._leftovers import check_leftovers, check_totals
from survkum.io.tables._options import ROLES, Account, Name, Options
from survkum.io.tables._records import Records, read_records
from survkum.io.tables._roles import Layout, lay_out, read_alike_by_release_1
from survkum.io.tables._selection import (
    by_level,
    chosen_rows,
    rows_of,
    selectors,
    with_cause,
    without_selectors,
)
from survkum.io.tables._table import read_table
from survkum.life_test import LifeTest

_Made = TypeVar("_Made")
_MARKS = {"event", "censored", "failures", "upper"}  # the roles that tell who failed


def read_life_test(
    source: Source,
    T: float | None = None,
    n: int | None = None,
    *,
    time: Name | None = None,
    removed: Name | None = None,
    event: Name | None = None,
    censored: Name | None = None,
    count: Name | None = None,
    failures: Name | None = None,
    suspensions: Name | None = None,
    lower: Name | None = None,
    upper: Name | None = None,
    entry: Name | None = None,
    start: Name | None = None,
    end: Name | None = None,
    cause: Name | None = None,
    ignore: Name | Sequence[Name] = (),
    sheet: Name | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    failure_code: Name | Sequence[Name] | None = None,
    alive_code: Name | Sequence[Name] | None = None,
    empty_removed: int | None = None,
    date_order: str | None = None,
    where: Mapping[Name, Name | Sequence[Name]] | None = None,
    log: Callable[[str], object] | None = None,
) -> LifeTest:
    """Read a life test from CSV, TSV, plain columns, a pasted list or an xlsx workbook.

    Each column's role is found from its heading and its contents. What is ambiguous raises a
    ValueError that gives each reading with its options; a file that release 1.0 accepted keeps
    its reading, with a UserWarning. Name a column by its heading, or by its number from 1.

    Parameters
    ----------
    source : path, file object, or "-" for standard input
    T, n
        The time limit and the units on test, as for `LifeTest`.
    time, removed : str or int, optional
        The columns of the times, and of the units withdrawn at each.
    event, censored : str or int, optional
        A column of marks, in which 1 or "yes" means failed (event) or left alive (censored).
    count, failures : str or int, optional
        The column of the units that each row stands for, or of those that failed at its time.
    suspensions : str or int, optional
        A second column of times, of the units that left alive.
    lower, upper : str or int, optional
        The columns of the bounds on each failure. `upper` alone holds the times of inspections.
    entry : str or int, optional
        The column of the ages from which the units were watched.
    start, end : str or int, optional
        Two columns of dates or clock readings, whose difference is the lifetime.
    cause : str or int, optional
        The column of the causes of failure.
    ignore : list, optional
        Columns to pass over, whatever they hold.
    sheet : str or int, optional
        A worksheet's name, or its number from 1.
    delimiter, decimal, encoding : str, optional
        Found from the file if left out.
    failure_code, alive_code : str, int or list, optional
        The marks of a failure, such as 2, and of a unit that left alive. "" is an empty cell.
    empty_removed : int, optional
        What an empty cell in the removed column stands for, usually 0.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order within a date such as 03/02/2021.
    where : dict, optional
        Read only the rows that have these values, such as ``{"lot": ["A", "B"], "volts": 30}``.
    log : callable, optional
        Called with a sentence for each thing read or passed over, and for each warning.

    Examples
    --------
    >>> import io
    >>> print(read_life_test(io.StringIO("Time (h);Status\\n1,5;F\\n2,25;S\\n4;F")))
    3 units: 2 failed, 1 withdrawn; the test ended with the last failure at 4
    """
    named = (
        time, removed, event, censored, count, failures, suspensions, lower, upper, entry, start,
        end,
    )  # fmt: skip
    options = checked_options(
        ignore, sheet, delimiter, decimal, encoding, failure_code, alive_code, empty_removed,
        date_order, where, cause, **dict(zip(ROLES, named)),
    )  # fmt: skip
    return _read(source, options, T, n, log)[""]


def read_groups(
    source: Source,
    group: Name,
    T: float | None = None,
    *,
    log: Callable[[str], object] | None = None,
    **options: Any,
) -> dict[str, LifeTest]:
    """Read a life test for each value in the column `group`, in the file's order.

    The other arguments are those of `read_life_test`, but for `n`. `compare_groups` takes the
    result.
    """
    return _read(source, replace(checked_options(**options), group=group), T, None, log)


def checked_options(
    ignore: Name | Sequence[Name] = (),
    sheet: Name | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    failure_code: Name | Sequence[Name] | None = None,
    alive_code: Name | Sequence[Name] | None = None,
    empty_removed: int | None = None,
    date_order: str | None = None,
    where: Mapping[Name, Name | Sequence[Name]] | None = None,
    cause: Name | None = None,
    **columns: Name | None,
) -> Options:
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
        raise ValueError(f"delimiter is {delimiter!r}: give one character, 'tab' or 'space'.")
    if decimal is not None:
        _checks.as_choice(decimal, "decimal", (".", ","))
    if date_order is not None:
        _checks.as_choice(date_order, "date_order", tuple(ORDERS))
    if unknown := columns.keys() - ROLES:
        raise TypeError(f"{unknown.pop()!r} is not an option for reading groups.")
    if not isinstance(where, Mapping | None):
        raise ValueError(f"where is {where!r}: give a dict by column, such as {{'lot': 'A'}}.")
    return Options(
        columns={role: name for role, name in columns.items() if name is not None},
        ignore=as_list(ignore),
        sheet=sheet,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        failure_codes=as_list(failure_code),
        alive_codes=as_list(alive_code),
        empty_removed=empty_removed,
        date_order=date_order,
        cause=cause,
        where={column: as_list(values) for column, values in (where or {}).items()},
    )


def _read(
    source: Source,
    options: Options,
    T: float | None,
    n: int | None,
    log: Callable[[str], object] | None,
) -> dict[str, LifeTest]:
    return read_with(
        lambda records: records.life_test(_checks.as_limit(T), n), source, options, T, n, log
    )


def read_with(
    make: Callable[[Records], _Made],
    source: Source,
    options: Options,
    T: float | None,
    n: int | None,
    log: Callable[[str], object] | None,
) -> dict[str, _Made]:
    """What `make` makes of each group's records."""
    account = Account()
    try:
        limit = _checks.as_limit(T)
        with np.errstate(all="ignore"):  # columns are judged with their gaps and infinities
            groups = file_records(read_bytes(source), options, limit, n, account)
        tests = {label: make(records) for label, records in groups.items()}
    except ValueError as error:
        raise ValueError(f"{name_of(source)}: {error}") from None
    doubts = list(dict.fromkeys(account.warnings))
    if log:
        for sentence in [*dict.fromkeys(account.notes), *(f"Warning: {text}" for text in doubts)]:
            log(sentence)
    for text in doubts:
        warnings.warn(f"{name_of(source)}: {text}", UserWarning, stacklevel=4)
    return tests


def as_list(names: Name | Sequence[Name] | None) -> list[Name]:
    if names is None:
        return []
    return [names] if isinstance(names, str) or not isinstance(names, Iterable) else list(names)


def file_records(
    content: bytes, options: Options, T: float | None, n: int | None, account: Account
) -> dict[str, Records]:
    """The records of each group. All rows inform the roles and marks, whichever are chosen."""
    table = read_table(content, options, account)
    if options.cause is not None:
        table = with_cause(table, options.cause)
    options = without_selectors(table, options)
    layout = lay_out(table, options, account)
    cause = layout.roles.get("cause")
    if cause and cause.is_cause and not cause.filled.all() and not layout.roles.keys() & _MARKS:
        # Nothing else says who failed, so a unit without a cause did not.
        marks = {**options.columns, "event": cause.name}
        options = replace(options, columns=marks, alive_codes=[*options.alive_codes, ""])
        layout = lay_out(table, options, account)
    chosen, choosers = chosen_rows(table, options, account), selectors(table, options)
    _note_roles(layout, choosers, account)
    for column in choosers:
        if column in layout.roles.values():
            account.warn(
                f"{column} says how or when lives ended, so choosing rows by it biases the fit. "
                "The other units belong in the data, as having left alive."
            )
    if "failures" not in layout.roles or not choosers:
        records = _checked_records(layout, options, T, n, account)
        return {label: records.take(rows[records.places]) for label, rows in chosen.items()}
    if options.covariates:
        chosen = by_level(table, options, chosen[""], account)
    # Rows of counts build on the row before, so each group's are read as a table of their own.
    found = {r: c.name for r, c in layout.roles.items() if r in ROLES and c is not layout.time}
    options = replace(options, columns=found | dict(options.columns))
    layouts = {k: lay_out(rows_of(table, rows), options, account) for k, rows in chosen.items()}
    return {k: _checked_records(part, options, T, n, account) for k, part in layouts.items()}


def _checked_records(
    layout: Layout, options: Options, T: float | None, n: int | None, account: Account
) -> Records:
    is_forgiven = read_alike_by_release_1(layout, options)
    _settle_doubts(account, is_forgiven)
    records = read_records(layout, options, account)
    if T is None:
        remedy = "give the time limit at which the unit was still alive (--limit, or T)."
        records.check(records.lower == np.inf, f"its time is infinite: {remedy}")
    check_leftovers(layout, records, options, account)
    check_totals(layout, records, n, account)
    _settle_doubts(account, is_forgiven)
    return records


def _settle_doubts(account: Account, is_forgiven: bool) -> None:
    """Stop at a doubt, unless scripts may rely on the reading that release 1.0 gave."""
    if account.doubts and not is_forgiven:
        raise ValueError(account.doubts[0])
    for doubt in account.doubts:
        account.warn(f"{doubt} Meanwhile it was read as shown, as in release 1.0.")
    account.doubts.clear()


def _note_roles(layout: Layout, choosers: list[Column], account: Account) -> None:
    used = ", ".join(f"{role} from {column}" for role, column in layout.roles.items())
    account.notes.insert(0, f"Read {len(layout.table)} entries: {used}.")
    columns = [c for c in layout.table.columns if c not in [*layout.roles.values(), *choosers]]
    if unused := [str(column) for column in columns if column.heading.text or column.filled.any()]:
        account.note(f"Not used: {', '.join(unused)}.")
    for column in columns:
        if column.sense is Sense.STRESS and 1 < len(column.distinct) <= len(layout.table) / 2:
            account.note(
                f"The levels of {column} are pooled. If it is a stress, that distorts the shape: "
                "use `survkum fit --stress`, or LifeRegression in Python."
            )
