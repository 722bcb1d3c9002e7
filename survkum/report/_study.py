"""A study's results as a folder of tables and plots."""

from functools import partial
from pathlib import Path

import pandas as pd

from survkum import _checks
from survkum._files import PathLike, sole_use
from survkum.plots import LONGEST_LABEL, StudyDisplay
from survkum.report._figures import render
from survkum.report._folder import COMPARISON, PLOTTED, RECORD, ResultFolder, picture_stem
from survkum.report._paper import paper_tables
from survkum.report._tables import markdown_text, to_csv, to_latex, to_markdown
from survkum.simulation import KEYS, SimulationStudy, StudyResult

_CELL = ["model", "distribution", "scheme"]
_HEADED = ["model", "distribution", "interval"]
# The printed tables, each narrow enough for a page. The CSV file has every column.
_SECTIONS = {
    "Estimates": ["quantity", "true", "mean", "median", "bias", "mse", "dominated", "n_moments"],
    "Intervals": [
        "quantity",
        "interval",
        "coverage",
        "coverage_mcse",
        "mean_lower",
        "mean_upper",
        "mean_width",
        "n_intervals",
    ],
    "Fits": [
        "boundary_share",
        "no_estimate_share",
        "not_converged_share",
        "mean_failures",
        "mean_duration",
    ],
}
_NOTE = (
    "The moments of a parameter rest on the converged fits; all other moments, and all medians, "
    "on the converged and boundary fits. Dominated: a few replications decide the mean or MSE."
)


def write_study(result: StudyResult, folder: PathLike, plots: bool = True) -> list[Path]:
    """Write a study's tables (CSV, Markdown, LaTeX), its record and its plots. Return the paths.

    The tables are "summary", "tables" (laid out as in papers) and, if the study has printed
    values, "comparison". The single estimates are written too if they were kept.
    Plots need the `plot` extra.

    All earlier results of the same study in `folder` are replaced or removed. If the folder
    holds another study, or any other file is in the way, nothing is written.
    """
    target, summary = Path(folder), result._summary(as_text=True)
    with sole_use(target):
        results = ResultFolder(target, result.title, result._description, result._inputs)
        tables = _tables(result, summary)
        files = {name: text.encode(errors="replace") for name, text in tables.items()}
        results.check(files)
        files |= _pictures(result, summary) if plots else {}
        results.write(files, result.record())
    first, *others = files
    return [target / name for name in (first, RECORD, *others)]


def check_folder(study: SimulationStudy, folder: PathLike) -> None:
    """Raise now, not after the study has run, if `write_study` would refuse its tables."""
    tables = ["summary", "tables", *([] if study.printed is None else ["comparison"])]
    names = [f"{table}.{kind}" for table in tables for kind in ("csv", "md", "tex")]
    if study.keep_estimates:
        names.append("estimates.csv")
    ResultFolder(Path(folder), study.title, study._description(), study._inputs).check(names)


def _tables(result: StudyResult, summary: pd.DataFrame) -> dict[str, str]:
    files, comparison = {"summary.csv": to_csv(summary)}, result.comparison()
    marked = summary.assign(dominated=summary.mean_dominated | summary.mse_dominated)
    sections = {
        name: marked[_CELL + columns].drop_duplicates()
        for name, columns in _SECTIONS.items()
        if columns[1] in marked
    }
    files |= _documents("summary", result.title, sections) | paper_tables(result)
    if comparison is not None:
        comparison = comparison.assign(**{key: [str(x) for x in comparison[key]] for key in KEYS})
        narrow = comparison.drop(
            columns=["median", "boundary_share", "mean_dominated", "mse_dominated"]
        )
        narrow["dominated"] = comparison.mean_dominated.eq(True) | comparison.mse_dominated.eq(True)
        files |= {"comparison.csv": to_csv(comparison)}
        files |= _documents("comparison", result.title, {COMPARISON: narrow})
    if result._description["keep_estimates"]:
        files["estimates.csv"] = to_csv(result._estimates(as_text=True))
    return files


def _documents(name: str, title: str, sections: dict[str, pd.DataFrame]) -> dict[str, str]:
    markdown, latex = (
        [f"# {markdown_text(title)}\n\n{_NOTE}\n"],
        [f"% Needs the packages booktabs and longtable.\n{_NOTE}\n"],
    )
    for heading, table in sections.items():
        # A label that never changes moves to the heading.
        constant = [key for key in _HEADED if key in table and table[key].nunique() == 1]
        heading += "".join(f"; {key} {table[key].iloc[0]}" for key in constant)
        table = table.drop(columns=constant).rename(
            columns=lambda column: str(column).replace("_", " ")
        )
        markdown.append(f"## {markdown_text(heading)}\n\n{to_markdown(table)}")
        labels = [key for key in (*_CELL, "interval") if key in table]
        latex.append(to_latex(table, f"{title}. {heading}", labels))
    return {f"{name}.md": "\n".join(markdown), f"{name}.tex": "\n".join(latex)}


def _pictures(result: StudyResult, summary: pd.DataFrame) -> dict[str, bytes]:
    pictures: dict[str, bytes] = {}
    sizes = {name: _size(result._series(name)) for name in PLOTTED if name in summary}
    several = summary.distribution.nunique() > 1
    for number, (label, rows) in enumerate(summary.groupby("distribution", sort=False), 1):
        for quantity in rows.quantity.unique():
            for measure in sizes:
                stem = picture_stem(quantity, measure) + (f"-{number}" if several else "")
                stem = _checks.unused_label(stem, [name.removesuffix(".png") for name in pictures])
                draw = partial(
                    StudyDisplay.from_result, result, quantity, measure, distribution=label
                )
                pictures[f"{stem}.png"] = render(draw, sizes[measure], "png")
    return pictures


def _size(rows: pd.DataFrame) -> tuple[float, float]:
    """Inches for the schemes' names beside the plot, and two columns of legend above it."""
    scheme, model = (min(rows[key].str.len().max(), LONGEST_LABEL) for key in ("scheme", "model"))
    series = rows.model.nunique()
    height = 1.5 + 0.1 * series + rows.scheme.nunique() * (0.1 + 0.06 * series)
    return max(7.0, 1.6 + 0.05 * scheme + 0.13 * model), min(60.0, height)
