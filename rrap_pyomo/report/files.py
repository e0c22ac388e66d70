"""The one place in which a file's extension decides how findings are written."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rrap_pyomo.report.content.report import Report
from rrap_pyomo.report.content.tabular import Table
from rrap_pyomo.tables.problem_data import ProblemData
from rrap_pyomo.tables.writing.output import IMAGES, PathLike, atomic_output, check_extension, write_csv, write_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REPORT_EXTENSIONS = (".xlsx", ".html")
RESULT_EXTENSIONS = (*REPORT_EXTENSIONS, ".json", ".csv")
STUDY_EXTENSIONS = (*RESULT_EXTENSIONS, *IMAGES)


@dataclass(frozen=True)
class Document:
    """A result, a study or both, ready for any kind of file. Each form is worked out only when a file needs it."""

    data: ProblemData
    report: Report | None
    studies: Callable[[], Sequence[Table]]
    json: Callable[[], dict[str, Any]]
    csv_rows: Callable[[], Iterable[Mapping[str, Any]]]
    page_extras: Callable[[], Sequence[Table]] = tuple  # tables that only a page gets, before the studies
    draw: "Callable[[Figure], object] | None" = None

    def write(self, path: PathLike, extensions: Collection[str]) -> None:
        """Write the form that the path's extension names, which must be one of these."""
        extension = check_extension(path, extensions, "A report" if self.report else "A study")
        writers = {".xlsx": self.to_excel, ".html": self.to_html, ".json": self._to_json, ".csv": self._to_csv}
        writers.get(extension, self._to_image)(path)

    # openpyxl, jinja2 and matplotlib are imported late, since most commands write no file.

    def to_excel(self, path: PathLike) -> None:
        from rrap_pyomo.report.excel.workbook import write_workbook

        write_workbook(path, self.data, self.report, self.studies())

    def to_html(self, path: PathLike) -> None:
        from rrap_pyomo.report.html.page import write_page

        write_page(path, self.data, self.report, [*self.page_extras(), *self.studies()])

    def _to_json(self, path: PathLike) -> None:
        write_json(path, self.json(), self.data.inputs)

    def _to_csv(self, path: PathLike) -> None:
        write_csv(path, self.csv_rows(), self.data.inputs)

    def _to_image(self, path: PathLike) -> None:
        from rrap_pyomo.report.plots.images import save_image

        assert self.draw is not None
        with atomic_output(path, self.data.inputs) as temporary:
            save_image(self.draw, temporary)
