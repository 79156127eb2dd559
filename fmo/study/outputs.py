"""The files of a report. The workflow reads this list, so the module imports nothing."""

TABLES = tuple(f"table{number}" for number in range(2, 6))
FIGURES = (*(f"figure{number}" for number in range(1, 10)), "convergence", "scaling")

REPORT_FILES = (
    "report.html",
    "report.pdf",
    *(f"tables/{name}.tex" for name in TABLES),
    *(f"figures/{name}.pdf" for name in FIGURES),
)
