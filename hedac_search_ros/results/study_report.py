"""The report of a study."""

from collections.abc import Sequence
from pathlib import Path

from hedac_search_ros.cautions.caution import (
    Caution,
)
from hedac_search_ros.report.rendering import write_page
from hedac_search_ros.results import study_figures as figures
from hedac_search_ros.study.plan import Study
from hedac_search_ros.study.results import Result, comparisons, scaling_label, scalings
from hedac_search_ros.study.tables import comparison_table, scaling_table


def write_study_report(
    study: Study, results: Sequence[Result], cautions: Sequence[Caution], path: Path
) -> None:
    write_page(
        "study.html",
        path,
        study=study,
        cautions=cautions,
        scaling_label=scaling_label,
        comparisons=comparisons(results),
        scalings=scalings(results),
        comparison_table=comparison_table,
        scaling_table=scaling_table,
        tracks_time_s=_tracks_time_s,
        figures=figures,
    )


def _tracks_time_s(results: Sequence[Result]) -> float:
    """When the first controller to do so reached 90 % in the first run; else that run's end."""
    ends_s = [float(result.outcomes[0].track_time_s[-1]) for result in results]
    return min(ends_s + [t90_s for result in results if (t90_s := result.run_t90_s[0])])
