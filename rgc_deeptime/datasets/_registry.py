"""Where each public file lives, and its SHA-256. The files themselves are never in the package."""

from typing import NamedTuple


class Origin(NamedTuple):
    """A folder at a pinned commit, and the files that we take from it by their local names."""

    repository: str
    commit: str
    folder: str
    checksums: dict[str, str]


SERVER = "https://raw.githubusercontent.com"
ORIGINS = [
    Origin(
        "msmbuilder/msmb_data",
        "612f171dcef9b322f11dfa6895a80fbd92f23020",
        "msmb_data/alanine_dipeptide",
        {
            "alanine/ala2.pdb": (
                "39148a94171703ab1e83bfbf41d75a0d19db0f52aaedeaec99ec976caa97b16f"
            ),
            "alanine/trajectory-0.dcd": (
                "fe33909d3a15dbbc8888618a9bd8b3c26163bf3648b8c8cbc1b5fb851250fd90"
            ),
            "alanine/trajectory-1.dcd": (
                "72af8fbb0ca2a349f956e66e92f93c86e5c29e109d522e4de0e3128dbc78a59b"
            ),
            "alanine/trajectory-2.dcd": (
                "89ad7900b840c67d973058c7461cedaedff9bc6898c9aa58e687d3174ae2d258"
            ),
            "alanine/trajectory-3.dcd": (
                "7b6ecc1c710c58277b04ebed38cd06e453df8b7ffe2512eaa3b6d9debd43e7be"
            ),
            "alanine/trajectory-4.dcd": (
                "90e5bf1aeb8b6703610a965a8a6aae3250afd42facb7f854d1fdca310c5760a8"
            ),
            "alanine/trajectory-5.dcd": (
                "5ba88aea08cf051ed8b79e2a380a008ee7c916033dbe3f8b9c2fb58dcd0216a5"
            ),
            "alanine/trajectory-6.dcd": (
                "636681943b549294282b8c351f9f20672289ea3487f93f14ed93050218da581d"
            ),
            "alanine/trajectory-7.dcd": (
                "03ff7d073f316f0275b8f78c575812f97add34f118534e28b9f828d90449e7c0"
            ),
            "alanine/trajectory-8.dcd": (
                "de351a0af247aa97293542570073d18242300686e58a56782f330936ea3ed3cf"
            ),
            "alanine/trajectory-9.dcd": (
                "176deb7a9374262be050a80a7d3f80894c8a264caf3dae06ab772da07f43fb65"
            ),
        },
    ),
    Origin(
        "markovmodel/PyEMMA_IPython",
        "7f8e6de9ba6030cd258a8ece4f6eda6b366e2cae",
        "applications/bpti_msm/data",
        {
            "bpti/BPTI-clustercenters.dat": (
                "bb4f7301f3105b055d28da8e19d07bd0650c4af6417b9c0040a8c94c93b20090"
            ),
            "bpti/BPTI.dtraj": ("69fba194c28b2a63255addd352712f31ca7817d1993d7e0cf72f38d833dc117f"),
        },
    ),
    Origin(
        "markovmodel/molPX",
        "3c8866522a7d560f55c2434e9d9601fb0d9f04b0",
        "molpx/notebooks/data",
        {
            "bpti/bpti-c-alpha_centered.pdb": (
                "44f8f0e6017264a9732959882ddbeb3c27364cb9ccf3f8ce4408cfd676409a3b"
            ),
            "bpti/c-alpha_centered.stride.1000.xtc": (
                "a40a41ad2bb5593c516aae675d5eed1c5b4f00a481686682a5eb5788c58fd4be"
            ),
        },
    ),
    Origin(
        "moldyn/HP35",
        "cdb87ffb654f2f4b77402a28e83d8fec39c82207",
        "CLUSTERING",
        {
            "hp35/hp35.mindist2.gaussian10f_microstates_pcs5_p153": (
                "a90dbcb51e08bda367763677e937492c6055dddb65256ad968337e7319c7d066"
            ),
        },
    ),
]
