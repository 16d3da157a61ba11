"""All the trajectories of a run, checked against one topology or one choice of columns."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

from ..._errors import InputError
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
    notes: list[str] = field(default_factory=list)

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
    inputs: list[Input], columns: Any, angles: Any, runner: Runner, doubts: list[str]
) -> Ensemble:
    """``columns`` is the user's setting, or the :class:`Columns` of a model."""
    notes: list[str] = []
    settled = isinstance(columns, Columns)
    if not settled:
        columns = choose_columns(inputs[0].origin, columns, angles, notes)
    tasks = [partial(inspect_table, given.origin, columns) for given in inputs]
    tables = list(runner.run("Checking files", tasks))
    doubts.extend(doubt for table in tables for doubt in table.doubts)
    if not settled:
        columns = settle_angles(columns, tables, doubts, notes)
        if n_dropped := sum(len(table.dropped) for table in tables):
            notes[-1] += f" Rows that a restart wrote again ({n_dropped}) count once."
    doubts.extend(angle_doubts(columns, tables))
    return Ensemble([table.using(columns) for table in tables], None, columns, notes)


def open_coordinates(
    inputs: list[Input],
    top: object,
    runner: Runner,
    doubts: list[str],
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
    doubts.extend(
        f"{source.name} is cut short or damaged at frame {source.n_frames} (frames count from 0), "
        f"as after a crashed run. Only the {source.n_frames} whole frames before it are used."
        for source in sources
        if source.cut_short
    )
    return Ensemble(sources, used)
