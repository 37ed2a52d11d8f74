"""The tables that answer what was asked beyond the fit, for the command and the report."""

from ..analysis.analysis import Analysis
from ..analysis.cases import parse_cases
from ..analysis.unknowns import unknowns
from . import bench_tables
from .tables import Summary


def asked_tables(analysis: Analysis) -> dict[str, Summary]:
    tables, cases = {}, analysis.settings.questions.cases
    if joint := bench_tables.joint_tests(analysis):
        tables["Joint tests"] = joint
    if cases:
        tables["Predictions"] = bench_tables.predictions(
            analysis, parse_cases(analysis.model, cases)
        )
    if unknowns(analysis):
        tables["Unknowns"] = bench_tables.unknowns_table(analysis)
        tables["The standards, read back"] = bench_tables.standards(analysis)
    return tables
