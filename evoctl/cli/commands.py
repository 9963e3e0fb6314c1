"""One function for each command. Its docstring is the command's help."""

import io
import sys
from argparse import Namespace

import evoctl
from evoctl.api.results import findings_of
from evoctl.api.study import plan_of
from evoctl.cli import listings, shipped
from evoctl.cli.summary import print_summary
from evoctl.report.tables import write_csv
from evoctl.verification.review import review


def study(options: Namespace) -> None:
    """run a study, or what is missing of it"""
    results = evoctl.run_study(
        evoctl.load_study(options.file, runs=options.runs, seed=options.seed),
        options.out,
        jobs=options.jobs,
        scheduler=options.scheduler,
        shard=options.shard,
        report=not options.no_report,
        quiet=options.quiet,
        interpreted=options.interpreted,
    )
    if options.shard:
        print(f"This shard is done. When all are: evoctl merge {results.folder.parent}")
    else:
        print_summary(findings_of(results), not options.no_report)


def check(options: Namespace) -> None:
    """check a study, and show how each cell would run"""
    listings.print_plan(plan_of(options.file))


def verify(options: Namespace) -> int:
    """test a study's fast paths against the plain ones"""
    return listings.print_verdicts(review(plan_of(options.file), options.seconds))


def list_components(options: Namespace) -> None:
    """show every component, with its parameters and defaults"""
    listings.print_components()


def new(options: Namespace) -> None:
    """copy out a ready-made study, or list them"""
    if options.name is None:
        listings.print_studies(shipped.titles())
    else:
        written = shipped.copy_out(options.name, options.to)
        print(f"Wrote {' and '.join(map(str, written))}. Run it with: evoctl study {written[0]}")


def exact(options: Namespace) -> None:
    """compute expected generations exactly, without simulation"""
    records = evoctl.exact(options.file, optimal=options.optimal)
    if not options.csv:
        listings.print_exact(records)
        return
    listings.print_reasons(records, sys.stderr)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    columns = [column for column in records[0] if column != "reason"]
    write_csv(
        sys.stdout,
        ({c: record[c] for c in columns} for record in listings.with_values(records)),
        columns,
    )


def report(options: Namespace) -> None:
    """write the tables, figures and report again, from the store alone"""
    results = evoctl.load_results(options.folder)
    results.write_report()
    print_summary(findings_of(results), with_report=True)


def export(options: Namespace) -> None:
    """write a study's traces in IOHprofiler's format"""
    evoctl.load_results(options.folder).export_ioh(options.to)
    print(f"Wrote {options.to}")


def merge(options: Namespace) -> None:
    """join the shards of a study"""
    results = evoctl.merge(*options.folders, out=options.out, report=not options.no_report)
    print_summary(findings_of(results), not options.no_report)
