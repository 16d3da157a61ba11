"""All the trajectories of a run, checked against one topology."""

from dataclasses import dataclass
from functools import partial

import mdtraj
import numpy as np
from deeptime.clustering import ClusterModel
from deeptime.decomposition import CovarianceKoopmanModel

from ..._errors import InputError
from ..reading import (
    CoordinateSource,
    Frames,
    Source,
    inspect_coordinates,
    inspect_features,
    list_inputs,
    load_topology,
)
from ._executors import Runner
from ._tasks import FeatureStream, assign, project


@dataclass(frozen=True)
class Ensemble:
    """The topology is None for ready features."""

    sources: list[Source]
    topology: mdtraj.Topology | None

    def lengths(self, stride: int) -> list[int]:
        return [source.length(stride) for source in self.sources]

    def coordinates(self, index: int) -> CoordinateSource:
        source = self.sources[index]
        assert isinstance(source, CoordinateSource)
        return source

    def first_frames(self, count: int) -> Frames:
        return self.coordinates(0).first_frames(count)


def open_ensemble(
    trajectories: object,
    top: object,
    runner: Runner,
    doubts: list[str],
    known: mdtraj.Topology | None = None,
) -> Ensemble:
    """Check every header. The ``known`` topology serves files for which no other is given."""
    inputs = list_inputs(trajectories, top, doubts)
    sources: list[Source]
    if inputs[0].is_features:
        sources = [inspect_features(given) for given in inputs]
        for source in sources:
            if source.width != sources[0].width:
                raise InputError(
                    f"{source.name} has {source.width} features, but {sources[0].name} has "
                    f"{sources[0].width}. Each array needs the shape (frames, features)."
                )
        return Ensemble(sources, None)
    if top is None and known is not None and getattr(inputs[0].origin, "topology", None) is None:
        topology, name = known, "that of the model"
    else:
        topology, name = load_topology(top, inputs[0])
    check = partial(inspect_coordinates, n_atoms=topology.n_atoms, topology_name=name)
    files = [partial(check, given) for given in inputs if isinstance(given.origin, str)]
    checked = iter(list(runner.run("Checking files", files)))
    sources = [next(checked) if isinstance(given.origin, str) else check(given) for given in inputs]
    doubts.extend(
        f"{source.name} is cut short or damaged at frame {source.n_frames} (frames count from 0), "
        f"as after a crashed run. Only the {source.n_frames} whole frames before it are used."
        for source in sources
        if source.cut_short
    )
    return Ensemble(sources, topology)


def project_all(
    streams: list[FeatureStream], tica: CovarianceKoopmanModel, runner: Runner, doubts: list[str]
) -> list[np.ndarray]:
    """The TICA coordinates of each trajectory."""
    components = np.ascontiguousarray(tica.instantaneous_coefficients[:, : tica.output_dimension])
    tasks = [partial(project, stream, tica.mean_0, components) for stream in streams]
    lengths = [stream.source.length(stream.stride) for stream in streams]
    projections = []
    for projection, found in runner.run("Projecting", tasks, lengths):
        projections.append(projection)
        doubts.extend(found)
    return projections


def assign_all(
    projections: list[np.ndarray], clustering: ClusterModel, runner: Runner
) -> list[np.ndarray]:
    return list(runner.run("Assigning", [partial(assign, p, clustering) for p in projections]))
