"""`hedac-search compare`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from hedac_search_ros.cli import options
from hedac_search_ros.scenario.limits import MOST_VEHICLES

if TYPE_CHECKING:
    from hedac_search_ros.study.results import Result


def _names(_context: click.Context, _option: click.Parameter, text: str) -> list[str]:
    if not (names := text.replace(",", " ").split()):
        raise click.BadParameter("give names with commas between, such as hedac,smc")
    return list(dict.fromkeys(names))


def _sizes(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int] | None:
    if text is None:
        return None
    sizes: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part.strip())
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= MOST_VEHICLES:
            raise click.BadParameter(
                f"{part!r} is not a size or a range within 1-{MOST_VEHICLES}; write 1,2,4 or 1-20"
            )
        sizes.update(range(first, last + 1))
    return sorted(sizes)


@click.command("compare")
@click.argument("scenario_names", metavar="[SCENARIO]...", nargs=-1)
@click.option("--paper", is_flag=True, help="Rerun the whole study of arXiv:1911.09137.")
@click.option(
    "--controllers",
    default="hedac,smc,rhc,lawnmower",
    show_default=True,
    metavar="A,B",
    callback=_names,
    help="The others are measured against the first.",
)
@click.option(
    "--runs",
    type=click.IntRange(1, 10_000),
    default=20,
    show_default=True,
    metavar="N",
    help="For each controller. Run k has the seed --seed + k.",
)
@click.option("--kinematic", is_flag=True, help="Also fly each scenario with no turn radius.")
@click.option(
    "--fleet-sizes",
    metavar="1,2,4|1-20",
    callback=_sizes,
    help="Also fly each scenario with fleets of these sizes, for the efficiency η.",
)
@click.option("--given-starts", is_flag=True, help="Use the scenario's starts, not random ones.")
@click.option("--whole-duration", is_flag=True, help="Fly on after t90 is settled.")
@options.seed_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A new folder, or that of a study to resume or extend.  [default: a new one in runs/]",
)
@click.option(
    "--workers",
    type=click.IntRange(1, 1024),
    metavar="N",
    help="Processes on this machine.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Fly on the Dask cluster of this scheduler.")
def command(
    scenario_names: tuple[str, ...],
    paper: bool,
    controllers: list[str],
    runs: int,
    kinematic: bool,
    fleet_sizes: list[int] | None,
    given_starts: bool,
    whole_duration: bool,
    seed: int,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> None:
    """Rank controllers by Monte Carlo, on the same starts and targets."""
    if paper == bool(scenario_names):
        raise click.UsageError("give one or more scenarios, or else --paper")
    if paper and kinematic:
        raise click.UsageError("--paper has its own kinematic test; leave out --kinematic")
    if workers and scheduler:
        raise click.UsageError("a cluster has its own workers; leave out --workers")

    from hedac_search_ros.cautions.caution import gravest_first, has_failure, log_cautions
    from hedac_search_ros.results.run_folder import claim_run_folder
    from hedac_search_ros.results.study_report import write_study_report
    from hedac_search_ros.scenario import load_scenario
    from hedac_search_ros.study.cautions import cautions_after, cautions_before
    from hedac_search_ros.study.files import write_results
    from hedac_search_ros.study.paper import paper_series
    from hedac_search_ros.study.plan import Study, series_of
    from hedac_search_ros.study.runner import run_study
    from hedac_search_ros.study.store import Store
    from hedac_search_ros.study.workers import cluster_workers, local_workers

    if paper:
        series = paper_series(controllers, fleet_sizes)
    else:
        scenarios = [load_scenario(name) for name in dict.fromkeys(scenario_names)]
        series = series_of(scenarios, controllers, kinematic, fleet_sizes or ())
    study = Study(tuple(series), runs, seed, not given_starts, whole_duration)
    before = cautions_before(study)
    log_cautions(before)

    with cluster_workers(scheduler) if scheduler else local_workers(workers) as pool:
        folder = out or claim_run_folder(None, "study")
        store = Store(folder, study)
        try:
            with options.progress_bar("compare", 1) as show:
                results = run_study(
                    study, store, pool, lambda done, of: show(done / of, f"{done} of {of} runs")
                )
        except BaseException:
            click.echo(f"Finished runs are kept. To resume, repeat with --out {folder}", err=True)
            raise
    cautions = gravest_first([*cautions_after(study, results), *before])
    _print_tables(results)
    log_cautions(cautions)
    write_results(study, results, cautions, folder)
    write_study_report(study, results, cautions, folder / "report.html")
    click.echo(folder)
    if has_failure(cautions):
        raise click.exceptions.Exit(options.EXIT_FLIGHT_FAILED)


def _print_tables(results: "list[Result]") -> None:
    from hedac_search_ros.study.results import comparisons, scaling_label, scalings
    from hedac_search_ros.study.tables import comparison_table, scaling_table

    tables = {name: comparison_table(group) for name, group in comparisons(results).items()}
    for (name, _), group in scalings(results).items():
        tables[f"{name}, {scaling_label(group)} by fleet size"] = scaling_table(group)
    for title, rows in tables.items():
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        click.echo("\n  ".join([title, *lines]) + "\n")
