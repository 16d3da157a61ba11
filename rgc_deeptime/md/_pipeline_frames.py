"""The part of a pipeline's result that needs the frames themselves, which no saved file holds."""

import numpy as np

from .._errors import InputError, whole_number
from ..analysis import AnalysisModel
from ._discretization import Discretization
from .features import angles_of, phi_psi_quartets
from .running import Ensemble, FeatureStream, ReadingLog
from .structures import Structures, load_structures, most_representative, weighted_sample

_NOT_SAVED = "This model was loaded from a file, which does not hold {}. Fit the pipeline again."


class ModelWithFrames(AnalysisModel):
    """The projections, structures and angles of a :class:`PipelineModel`."""

    _microstates: Discretization

    @property
    def projections(self) -> list[np.ndarray]:
        """For each trajectory, its TICA coordinates: float32, of shape (frames, tica_dim)."""
        if self._microstates.projections is None:
            raise InputError(_NOT_SAVED.format("the TICA coordinates of its frames"))
        return list(self._microstates.projections)

    @property
    def has_structures(self) -> bool:
        """False if the input was ready features, which have no coordinates, or after loading."""
        return self._microstates.ensemble is not None

    @property
    def n_ramachandran_residues(self) -> int:
        """How many residues have both φ and ψ."""
        ensemble = self._microstates.ensemble
        return 0 if ensemble is None else len(phi_psi_quartets(ensemble.system))

    def representative_structures(self, n: int = 5, solute_only: bool = False) -> list[Structures]:
        """The most typical frames of each macrostate, read from the files.

        They come from its microstate with the largest coefficient in the truncation matrix
        ``G``, nearest the cluster centre first.

        Parameters
        ----------
        n : int, default 5
            Frames for each macrostate. There are fewer if the microstate has fewer.
        solute_only : bool, default False
            Leave out water, other solvent, ions and lipids.

        Returns
        -------
        list of Structures
            One for each macrostate.
        """
        ensemble = self._ensemble()
        picks = most_representative(
            self._labels_to_pick_from(),
            self.projections,
            self._microstates.clustering.cluster_centers,
            self.rgc,
            whole_number(n, "n", 1),
        )
        return load_structures(ensemble, picks, self._microstates.sampling.stride, solute_only)

    def sample_structures(
        self, n: int = 20, seed: int | None = None, solute_only: bool = False
    ) -> list[Structures]:
        """Frames drawn from each macrostate's equilibrium distribution, read from the files.

        Parameters
        ----------
        n : int, default 20
            Frames for each macrostate. Draws are independent, so a frame may repeat.
        seed : int, optional
            By default, the pipeline's.
        solute_only : bool, default False
            Leave out water, other solvent, ions and lipids.

        Returns
        -------
        list of Structures
            One for each macrostate.
        """
        seed = self._basis.settings.seed if seed is None else whole_number(seed, "seed", 0)
        picks = weighted_sample(
            self._labels_to_pick_from(), self.rgc, whole_number(n, "n", 1), seed
        )
        return load_structures(
            self._ensemble(), picks, self._microstates.sampling.stride, solute_only
        )

    def ramachandran(self, residue: int = 0) -> list[np.ndarray]:
        """φ and ψ of one residue, read from the files.

        Parameters
        ----------
        residue : int, default 0
            Counts from 0 among the residues that have both angles.

        Returns
        -------
        list of ndarray
            For each trajectory, degrees of shape (frames, 2), row for row with ``dtrajs``.
        """
        ensemble = self._ensemble()
        quartets = phi_psi_quartets(ensemble.system)
        if whole_number(residue, "residue", 0) >= len(quartets):
            raise InputError(
                f"There is no residue {residue}: {len(quartets)} residues have both φ and ψ, "
                "and they count from 0."
            )
        angles, stride = angles_of(quartets[residue]), self._microstates.sampling.stride
        streams = (
            FeatureStream(source, angles, 2, stride, range(source.length(stride)))
            for source in ensemble.sources
        )
        return [np.degrees(np.concatenate([*stream.blocks(ReadingLog())])) for stream in streams]

    def _labels_to_pick_from(self) -> list[np.ndarray]:
        """The labels, with −1 for the wild frames, whose coordinates are damaged."""
        labels = np.concatenate(self.dtrajs)
        labels[self._microstates.wild_frames] = -1
        return np.split(labels, np.cumsum(self._microstates.sampling.lengths)[:-1])

    def _ensemble(self) -> Ensemble:
        if self._microstates.top is None:
            raise InputError(
                "This model was fitted to ready features, so it knows no atoms. "
                "Fit it to trajectories instead."
            )
        if self._microstates.ensemble is None:
            raise InputError(_NOT_SAVED.format("the coordinates of its frames"))
        return self._microstates.ensemble
