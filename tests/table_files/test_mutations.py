"""Whatever is done to a file, the readers give the right result or an InputError."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from rgc_deeptime import InputError, read_dtrajs, read_matrix

from . import test_dtrajs, test_matrices

pytestmark = pytest.mark.filterwarnings("ignore::rgc_deeptime.RGCWarning")

MANY = settings(max_examples=300)
SAMPLES = [
    content.encode() if isinstance(content, str) else content
    for content in (
        *test_dtrajs.FORMS.values(),
        *test_dtrajs.WORD_FORMS.values(),
        *(content for content, _ in test_matrices.NAMED.values()),
        *test_matrices.FORMS.values(),
        test_matrices.BANNER + "2 2 2\n1 2 1\n2 1 1\n",
    )
]
DEBRIS = st.binary(max_size=3) | st.text("0129-+.,;|eD \t\n\"'#%x\u3000", max_size=4).map(
    str.encode
)


def mutated(data, content):
    content = bytearray(content)
    for _ in range(data.draw(st.integers(1, 3))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.sampled_from([0, 1, 1, 3, 999]))] = data.draw(DEBRIS)
    return bytes(content)


@st.composite
def styles(draw):
    """Draw a function that writes rows of cells in some ordinary style."""
    delimiter = draw(st.sampled_from([" ", "   ", ",", ", ", ";", "\t"]))
    mark = "." if "," in delimiter else draw(st.sampled_from(".,"))
    top = draw(st.sampled_from([[], ["# 1 2"], ["Résultats"], ["My run, second try", ""]]))
    end = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n", " \n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    def style(rows):
        lines = [delimiter.join(row).replace(".", mark) for row in rows]
        return end.join(top + lines).encode(encoding)

    return style


@MANY
@given(
    st.lists(st.integers(-1, 5) | st.integers(0, 10**9), min_size=3, max_size=30),
    st.sampled_from(["d", ".1f", ".18e"]),
    st.sampled_from([0, 1, 0.25]),
    styles(),
)
def test_labels_in_any_style_are_read_right(write, labels, form, step, style):
    labels = [7, 7, *labels] * 3
    rows = [[str(i * step)] * bool(step) + [format(x, form)] for i, x in enumerate(labels)]
    assert [dtraj.tolist() for dtraj in read_dtrajs(write(style(rows)))] == [labels]


@MANY
@given(st.integers(2, 6), st.integers(0, 99), st.booleans(), st.booleans(), styles())
def test_a_matrix_in_any_style_is_read_right(write, n, seed, header, side, style):
    matrix = np.random.default_rng(seed).normal(size=(n, n))
    rows = [[f"S{i}"] * side + [f"{x:.17e}" for x in row] for i, row in enumerate(matrix)]
    path = write(style([[f"S{i}" for i in range(n)]] * header + rows))
    np.testing.assert_array_equal(read_matrix(path), matrix)
    with pytest.raises(InputError):
        read_dtrajs(path)


@MANY
@given(st.sampled_from(["{x}", "{t} {x}", "{i},{x}"]), st.integers(1, 7), DEBRIS)
def test_damage_to_one_line_leaves_the_others_as_they_were(write, form, at, debris):
    lines = test_dtrajs.lines(form).encode().splitlines()
    lines[at] += debris
    try:
        (dtraj,) = read_dtrajs(write(b"\n".join(lines)))
    except InputError:
        return
    before, after = test_dtrajs.LABELS[:at], test_dtrajs.LABELS[at + 1 :]
    assert len(dtraj) >= len(lines)
    assert dtraj[:at].tolist() == before
    assert dtraj[len(dtraj) - len(after) :].tolist() == after


@MANY
@given(st.data())
def test_mutated_gzip_is_intact_or_refused(write, data):
    content = gzip.compress(test_dtrajs.PLAIN.encode(), mtime=0)
    with suppress(InputError):
        (dtraj,) = read_dtrajs(write(content[:2] + mutated(data, content[2:])))
        assert dtraj.tolist() == test_dtrajs.LABELS


@settings(max_examples=1000)
@given(
    st.sampled_from(SAMPLES),
    st.sampled_from([{}, {}, {"skip_rows": 1}, {"decimal": ","}, {"decimal": "."}]),
    st.sampled_from([{}, {}, {"column": 2}, {"layout": "rows"}, {"layout": "columns"}]),
    st.data(),
)
def test_any_mutation_gives_a_valid_result_or_an_input_error(write, content, shared, own, data):
    path = write(mutated(data, content))
    with suppress(InputError):
        for dtraj in read_dtrajs(path, **shared, **own):
            assert dtraj.ndim == 1 and dtraj.size
            assert dtraj.dtype.kind == "U" or (dtraj.dtype == np.int64 and dtraj.min() >= -1)
    with suppress(InputError):
        matrix = read_matrix(path, **shared)
        assert matrix.dtype == np.float64 and matrix.shape[0] == matrix.shape[1]


@MANY
@given(st.sampled_from(["csr", "csc", "coo", "bsr", "dia"]), st.data())
def test_a_mutated_sparse_archive_gives_a_valid_matrix_or_an_input_error(write, form, data):
    matrix = sparse.csr_array(test_matrices.MATRIX).asformat(form)
    with np.load(write(test_dtrajs.saved(sparse.save_npz, matrix))) as archive:
        arrays = dict(archive)
    values = st.integers(-2, 8) | st.just(2**40)
    arrays[data.draw(st.sampled_from(sorted(arrays)))] = data.draw(values | st.lists(values))
    with suppress(InputError):
        read_matrix(write(test_dtrajs.saved(np.savez, **arrays))).check_format(full_check=True)
