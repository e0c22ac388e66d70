"""What the user gets from `check`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from rrap_pyomo.problem.design import Design
from rrap_pyomo.report.content.digits import finite
from rrap_pyomo.report.content.report import stated_bounds
from rrap_pyomo.report.content.tabular import Column, Kind, Table
from rrap_pyomo.report.text.tables import grid_text, paragraphs
from rrap_pyomo.studies.check.claims import Claim
from rrap_pyomo.studies.check.limits import figure_of
from rrap_pyomo.studies.check.verdicts import Finding, Judge, Verdict
from rrap_pyomo.tables.writing.output import PathLike, atomic_output, write_by_extension, write_csv, write_json

if TYPE_CHECKING:
    import pandas as pd

LABELS = ("source", "scenario", "run")
EXTENSIONS = (".xlsx", ".csv", ".json")

Record = dict[str, Any]

_MOST_EXPLAINED = 20  # faulty rows whose reasons are printed
_KINDS: dict[str, Kind] = {
    **dict.fromkeys((*LABELS, "claim", "verdict"), "text"),
    "reliability": "reliability",
    "pfd": "unreliability",
    "value": "amount",
    "optimum": "amount",
    "gap": "figure",
    "message": "text",
}


def record_of(
    labels: Mapping[str, str], judge: Judge, claim: Claim | None, design: Design | None, finding: Finding
) -> Record:
    """One verdict as plain data, with the numbers behind it."""
    best, violations = judge.best.design, design.violations if design else ()
    is_pfd = judge.system.measure == "pfd"
    bound, failure_bound = stated_bounds(judge.system, judge.best)

    def value(of: Design | None) -> float | None:
        if of is None:
            return None
        return finite(of.objective) if judge.minimised else figure_of(of)

    return {
        **labels,
        "verdict": finding.verdict,
        "message": " ".join(finding.reasons),
        "claim": claim and str(claim),
        "claim_verdict": finding.claim_verdict,
        "objective": judge.minimised or ("pfd" if is_pfd else "reliability"),
        "value": value(design),
        "reliability": design and design.reliability,
        "unreliability": design and design.unreliability,
        **({"pfd": design and design.unreliability} if is_pfd else {}),
        "feasible": design and design.feasible,
        "within_rounding": finding.within_rounding,
        "gap": finding.gap,
        "optimum": value(best),
        "optimum_proven": judge.best.is_proven,
        "bound": failure_bound if is_pfd and not judge.minimised else bound,
        "usage": {name: finite(amount) for name, amount in (design.usage if design else {}).items()},
        "violations": [asdict(each) | {"excess": finite(each.excess)} for each in violations],
        "limits_needed": [asdict(each) | {"rise": each.rise} for each in finding.needed],
    }


class Audit:
    """The verdict of `check` on a claim or a design, or on each row of a table of them.

    Attributes
    ----------
    verdict : str
        `optimal`, `suboptimal`, `undecided`, `misreported`, `infeasible` or `impossible`. For a table, the worst.
    message : str
        The reasons in numbers. For a table, how many rows have each verdict.

    Examples
    --------
    >>> audit = rrap.check("fyffe", "0.9867")
    >>> audit.verdict, round(audit.to_dict()["optimum"], 6)
    ('suboptimal', 0.986811)
    """

    def __init__(self, records: Sequence[Record], is_table: bool, inputs: Sequence[Path] = ()) -> None:
        self._records, self._is_table, self._inputs = records, is_table, inputs

    @property
    def verdict(self) -> Verdict:
        """The worst of the verdicts. If the table holds designs with no `source`, only those count."""
        own = [record for record in self._records if "source" not in record] or self._records
        verdict: Verdict = max((record["verdict"] for record in own), key=get_args(Verdict).index)
        return verdict

    @property
    def message(self) -> str:
        """The reasons for the verdict. For a table, how many rows have each verdict."""
        if not self._is_table:
            return str(self._records[0]["message"])
        counts = Counter(record["verdict"] for record in self._records)
        return ", ".join(f"{counts[each]:,} {each}" for each in get_args(Verdict) if counts[each]) + "."

    def to_dict(self) -> dict[str, Any]:
        """What `rrap check --json` prints."""
        if self._is_table:
            return {"verdict": self.verdict, "message": self.message, "checks": list(map(dict, self._records))}
        return dict(self._records[0])

    def to_frame(self) -> "pd.DataFrame":
        """One row for each claim or design."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def save(self, path: PathLike) -> None:
        """Write the verdicts to a file.

        Parameters
        ----------
        path : str or path
            The file, ending in `.xlsx`, `.csv` or `.json`.
        """
        writers = {
            ".xlsx": self._write_workbook,
            ".csv": lambda path: write_csv(path, self._rows(), self._inputs),
            ".json": lambda path: write_json(path, self.to_dict(), self._inputs),
        }
        write_by_extension(path, writers, "A verdict")

    def _write_workbook(self, path: PathLike) -> None:
        from rrap_pyomo.report.excel.sheets import add_table_sheet
        from rrap_pyomo.tables.writing.saving import new_workbook

        workbook = new_workbook()
        add_table_sheet(workbook, self._table())
        with atomic_output(path, self._inputs) as temporary:
            workbook.save(temporary)

    def _rows(self) -> list[Record]:
        labels = [label for label in LABELS if any(label in record for record in self._records)]
        scalars = [key for key, value in self._records[0].items() if not isinstance(value, dict | list)]
        columns = list(dict.fromkeys([*labels, *(key for key in scalars if key != "message"), "message"]))
        return [{column: record.get(column) for column in columns} for record in self._records]

    def _table(self) -> Table:
        objective = self._records[0]["objective"]
        kinds: dict[str, Kind] = {
            k: kind for k, kind in _KINDS.items() if any(r.get(k) is not None for r in self._records)
        }
        if "pfd" in kinds:
            del kinds["reliability"]
        if objective in ("reliability", "pfd"):
            kinds.pop("value", None)
            if "optimum" in kinds:
                kinds["optimum"] = _KINDS[objective]
        titles = {"pfd": "PFD", "value": objective, "message": "Why"}
        if not all(record["optimum_proven"] for record in self._records):
            titles["optimum"] = "Best known"
        columns = [Column(titles.get(key, key.capitalize()), kind) for key, kind in kinds.items()]
        rows = [{"source": "(own design)"} | record for record in self._records]
        return Table("Verdicts", columns, [[row.get(key) for key in kinds] for row in rows])

    def __str__(self) -> str:
        if not self._is_table:
            return paragraphs(f"{self.verdict}: {self.message}", "  ")
        table = self._table()
        without_reasons = table.with_columns(range(len(table.columns) - 1))
        blocks = [grid_text(without_reasons)]
        faulty = [record for record in self._records if record["verdict"] not in ("optimal", "suboptimal")]
        for record in faulty[:_MOST_EXPLAINED]:
            name = ", ".join(f"run {record[key]}" if key == "run" else record[key] for key in LABELS if key in record)
            blocks.append(paragraphs(f"{name or 'The design'}: {record['verdict']}. {record['message']}", "  "))
        if len(faulty) > _MOST_EXPLAINED:
            blocks.append(f"Use -o or --json for the reasons of the other {len(faulty) - _MOST_EXPLAINED:,}.")
        return "\n\n".join([*blocks, self.message])

    def __repr__(self) -> str:
        return f"<Audit: {self.message if self._is_table else self.verdict}>"

    def _repr_html_(self) -> str:
        from rrap_pyomo.report.html.markup import fragment, section

        return fragment([section(self._table())])
