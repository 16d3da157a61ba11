#!/usr/bin/env bash
# Build a Python 3.10 environment with PyEMMA, MSMBuilder and this checkout. PyEMMA compiles.
# Every dependency is at the lowest version that setup.cfg allows.
# Usage: bash scripts/make_peers_environment.sh FOLDER
set -euo pipefail
folder=${1:?Name the folder for the environment.}
root=$(cd "$(dirname "$0")/.." && pwd)

python=
for candidate in "${PYTHON310:-python3.10}" "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.10*/bin/python; do
    if "$candidate" -c '' 2>/dev/null; then
        python=$candidate
        break
    fi
done
if [ -z "$python" ]; then
    echo "MSMBuilder needs Python 3.10. Install it, or set PYTHON310 to its path." >&2
    exit 1
fi

"$python" -m venv "$folder"
lowest=$folder/lowest-versions.txt
"$folder/bin/python" "$root/scripts/lowest_versions.py" >"$lowest"
# PyEMMA needs six without saying so.
"$folder/bin/pip" install --quiet -r "$lowest" \
    msmbuilder2022==3.8.6 pyemma==2.5.12 six -e "${root}[test]"
# MSMBuilder brings an old fork of mdtraj under the same import name. Put the real one over it.
"$folder/bin/pip" install --quiet --force-reinstall --no-deps "$(grep '^mdtraj==' "$lowest")"
