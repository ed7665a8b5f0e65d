"""A study's cautions: those of its scenarios and its runs, each with where it arose."""

from collections.abc import Iterator, Sequence

from hedac_search_ros.cautions import Caution, Severity, cautions_of
from hedac_search_ros.cautions.caution import gravest_first
from hedac_search_ros.cautions.of_altitudes import altitude_cautions
from hedac_search_ros.study.plan import Study
from hedac_search_ros.study.results import Result

_MOST_OF_A_SEVERITY = 3  # for one controller on one scenario


def cautions_before(study: Study) -> list[Caution]:
    """Those of its scenarios. A resized fleet adds only what is grave in its altitudes."""
    cautions = []
    for scenario, resized_from in {s.scenario: s.resized_from for s in study.series}.items():
        if resized_from is None:
            own = cautions_of(scenario)
        else:
            own = [each for each in altitude_cautions(scenario) if each.severity > Severity.WARNING]
        cautions += [Caution(severity, f"{scenario.name}: {text}") for severity, text in own]
    return gravest_first(cautions)


def cautions_after(study: Study, results: Sequence[Result]) -> list[Caution]:
    """Those of its runs."""
    return gravest_first(each for result in results for each in _of_runs(result, study.seeds))


def _of_runs(result: Result, seeds: range) -> Iterator[Caution]:
    where = f"{result.series.controller} on {result.series.scenario.name}"
    for severity in Severity:
        texts = [
            f"{where}, seed {seed}: {caution.text}"
            for seed, outcome in zip(seeds, result.outcomes, strict=True)
            for caution in outcome.cautions
            if caution.severity is severity
        ]
        if (more := len(texts) - _MOST_OF_A_SEVERITY) > 0:
            texts[_MOST_OF_A_SEVERITY:] = [f"{where}: {more} more, which results.csv lists."]
        yield from (Caution(severity, text) for text in texts)
