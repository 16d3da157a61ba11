"""All the trajectories of a run, checked against one topology or one choice of columns."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from ..._errors import InputError
from ..._findings import Finding, finding
from ..reading import (
    Columns,
    Input,
    Source,
    System,
    Top,
    angle_doubts,
    choose_columns,
    find_system,
    holds_topology,
    inspect_coordinates,
    inspect_features,
    inspect_table,
    load_topology,
    settle_angles,
)
from ._executors import Runner


@dataclass(frozen=True)
class Ensemble:
    """Coordinates have a ``top``, tables have ``columns``, and arrays have neither."""

    sources: list[Source]
    top: Top | None = None
    columns: Columns | None = None

    def lengths(self, stride: int) -> list[int]:
        return [source.length(stride) for source in self.sources]

    @cached_property
    def system(self) -> System:
        assert self.top is not None
        return find_system(self.top.topology, self.sources[0].first_frames(3))


def open_arrays(inputs: list[Input]) -> Ensemble:
    sources: list[Source] = [inspect_features(given) for given in inputs]
    for source in sources:
        if source.width != sources[0].width:
            raise InputError(
                f"{source.name} has {source.width} features, but {sources[0].name} has "
                f"{sources[0].width}. Each array needs the shape (frames, features)."
            )
    return Ensemble(sources)


def open_tables(
    inputs: list[Input], columns: Any, angles: Any, runner: Runner, findings: list[Finding]
) -> Ensemble:
    """``columns`` is the user's setting, or the :class:`Columns` of a model."""
    settled = isinstance(columns, Columns)
    if not settled:
        columns = choose_columns(inputs[0].origin, columns, angles, findings)
    tasks = [partial(inspect_table, given.origin, columns) for given in inputs]
    tables = list(runner.run("Checking files", tasks))
    findings.extend(doubt for table in tables for doubt in table.findings)
    if not settled:
        columns = settle_angles(columns, tables, findings)
        if n_dropped := sum(len(table.dropped) for table in tables):
            message = f"Rows that a restart wrote again ({n_dropped}) count once."
            findings.append(finding("runs-joined", message))
    findings.extend(angle_doubts(columns, tables))
    return Ensemble([table.using(columns) for table in tables], None, columns)


def open_coordinates(
    inputs: list[Input],
    top: object,
    runner: Runner,
    findings: list[Finding],
    known: Top | None = None,
    **options: Any,
) -> Ensemble:
    """Check every header. The ``known`` topology serves files for which no other is given."""
    first = inputs[0]
    if top is None and known is not None and not holds_topology(first):
        used = known
    else:
        used = load_topology(top, first)
        same_size = known is not None and known.topology.n_atoms == used.topology.n_atoms
        if known is not None and same_size and top is None and isinstance(first.origin, str):
            used = known  # A file that was saved from the model's topology may have cut its names.
    check = partial(inspect_coordinates, hints=used.hints(), topology_name=used.name, **options)
    files = [partial(check, given) for given in inputs if isinstance(given.origin, str)]
    checked = iter(list(runner.run("Checking files", files)))
    sources: list[Source] = [
        next(checked) if isinstance(given.origin, str) else check(given=given) for given in inputs
    ]
    findings.extend(
        finding(
            "frames-dropped",
            f"{source.name} is cut short or damaged at frame {source.n_frames} (from 0), "
            f"as after a crashed run. Only the {source.n_frames} whole frames before it are used.",
        )
        for source in sources
        if source.cut_short
    )
    return Ensemble(sources, used)
