"""`hedac-search init`."""

import shlex
from pathlib import Path

import click

from hedac_search_ros.cli import options
from hedac_search_ros.errors import InputError
from hedac_search_ros.whole_files import write_whole

_MOST_LINES = 12


@click.command("init")
@click.argument("map_path", metavar="MAPFILE", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default=Path(),
    metavar="PATH",
    help="The .yaml file to write, or a folder for it.  [default: MAPFILE's name, here]",
)
@click.option(
    "--vehicles",
    type=click.IntRange(1, 7),
    default=3,
    show_default=True,
    metavar="N",
    help="How many drones. They fly 10 m apart, from 60 m up.",
)
def command(map_path: Path, out: Path, vehicles: int) -> None:
    """Write a scenario for a map: GeoJSON, KML, KMZ, GPX or GeoTIFF."""
    from hedac_search_ros.scenario.template import template_for_map

    path = out if out.suffix.lower() in (".yaml", ".yml") else out / f"{map_path.stem}.yaml"
    template = template_for_map(map_path, path, vehicles)
    _write_new(path, template.text)
    for title, lines in (("Took", template.taken), ("Left", template.left or ["nothing"])):
        more = [f"and {len(lines) - _MOST_LINES} more"] * (len(lines) > _MOST_LINES)
        click.echo("\n  ".join([title, *lines[:_MOST_LINES], *more]))
    options.print_cautions(template.scenario)
    click.echo(f"Wrote {path}. Go through its lines marked CHECK, then:")
    click.echo(f"  hedac-search simulate {shlex.quote(str(path))}")


def _write_new(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, text, must_be_new=True)
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: cannot be written ({error.strerror}); "
            "choose another name with --out"
        ) from None
