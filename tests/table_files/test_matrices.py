import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite

from rgc_deeptime import InputError, RGCWarning, read_matrix
from rgc_deeptime.table_files import _matrix_shapes as _shapes
from rgc_deeptime.table_files._read_matrix import read_named_matrix

from .test_dtrajs import saved
from .test_numpy import claiming

pytestmark = pytest.mark.filterwarnings("error")

MATRIX = np.array([[0.9, 0.1, 0], [0.05, 0.825, 0.125], [0, 0.25, 0.75]])
SYMMETRIC = MATRIX + MATRIX.T
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def table(delimiter=" ", names=None, form="g", order=(0, 1, 2)):
    rows = [[format(x, form) for x in row] for row in MATRIX[:, order]]
    if names:
        rows = [[name, *row] for name, row in zip(names, rows, strict=True)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def csr(**changes):
    arrays = {"format": "csr", "shape": [2, 2], "data": [1.0, 2.0], "indices": [0, 1]}
    return saved(np.savez, **{**arrays, "indptr": [0, 1, 2], **changes})


FORMS = {
    **{repr(d): table(d) for d in (" ", ",", ", ", ";", "\t", " \t ")},
    **{f"decimal commas {d!r}": table(d).replace(".", ",") for d in " ;\t"},
    "fortran": table(form=".3E").replace("E", "D"),
    "title": "Lag 10\n# comment\n\n" + table(),
    "header": "A,B,C\n" + table(","),
    "header with spaces": "state 0 state 1 state 2\n" + table(),
    "row names": table(names="ABC"),
    "names with spaces": "\tS 1\tS 2\tS 3\n" + table("\t", ["S 1", "S 2", "S 3"]),
    "row numbers": table(names="123"),
    "corner": "from/to;1;2;3\n" + table(";", "123"),
    "pandas": ",0,1,2\n" + table(",", "012"),
    "pandas with gaps": ",2,5,9\n" + table(",", "259"),
    "pandas without index": "0,1,2\n" + table(","),
    "pandas printed": "   0 1 2\n" + table(names="012"),
    "r": '"","V1","V2","V3"\n' + table(",", ['"1"', '"2"', '"3"']),
    "utf-16": table("\t").replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(table().encode()),
    "npy": saved(np.save, np.asfortranarray(MATRIX).astype(">f8")),
    "npz": saved(np.savez, T=MATRIX),
    "matrix market": saved(mmwrite, MATRIX),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_need_no_option(write, form):
    np.testing.assert_array_equal(read_matrix(write(FORMS[form])), MATRIX, strict=True)


TURNED = {"order": (2, 0, 1)}
NAMED = {
    "both": (",A,B,C\n" + table(",", "ABC"), "ABC"),
    "rows": (table(names="ABC"), "ABC"),
    "columns": ("A B C\n" + table(), "ABC"),
    "columns beside an index": (",A,B,C\n" + table(",", "012"), "ABC"),
    "rows below an index": (",0,1,2\n" + table(",", "ABC"), "ABC"),
    "other order": ("from,C,A,B\n" + table(",", "ABC", **TURNED), "ABC"),
    "no corner": ("C A B\n" + table(" ", "ABC", **TURNED), "ABC"),
    "in a comment": ("# C A B\n" + table(" ", "ABC", **TURNED), "ABC"),
    "named axes": ("to C A B\nfrom\n" + table(" ", "ABC", **TURNED), "ABC"),
    "affixes": (",to_c,to_a,to_b\n" + table(",", "ABC", **TURNED), "ABC"),
    "numbers": (",9,2,5\n" + table(",", "259", **TURNED), "259"),
    "indices": (",2,0,1\n" + table(",", "012", **TURNED), None),
    "r": (FORMS["r"], "123"),
    "title": ("My count matrix\n" + table(), None),
    "title above rows": ("Run at 300K\n" + table(names="ABC"), "ABC"),
    "none": (table(), None),
}


@pytest.mark.parametrize("case", NAMED)
def test_names_come_in_the_order_of_the_rows_and_columns_follow_them(write, case):
    content, expected = NAMED[case]
    matrix, names = read_named_matrix(write(content), [])
    assert names == (expected and list(expected))
    np.testing.assert_array_equal(matrix, MATRIX)
    np.testing.assert_array_equal(read_matrix(write(content)), MATRIX)


def test_numbered_rows_under_shuffled_numbered_names_get_a_warning(write):
    path, findings = write(",S2,S0,S1\n" + table(",", "012")), []
    with pytest.warns(RGCWarning, match="input: .*taken to be in the same order"):
        read_matrix(path)
    matrix, names = read_named_matrix(path, findings)
    assert [(found.code, found.level) for found in findings] == [("labels-ambiguous", "doubtful")]
    assert names == ["S2", "S0", "S1"]
    np.testing.assert_array_equal(matrix, MATRIX)


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "bsr", "dia"])
def test_sparse_archives_stay_sparse(write, form):
    counts = (1000 * MATRIX).astype(int)
    matrix = read_matrix(write(saved(sparse.save_npz, sparse.csr_array(counts).asformat(form))))
    assert isinstance(matrix, sparse.csr_array)
    np.testing.assert_array_equal(matrix.toarray(), counts.astype(float), strict=True)


@pytest.mark.parametrize(("expected", "symmetry"), [(MATRIX, "general"), (SYMMETRIC, "symmetric")])
def test_matrix_market_keeps_its_form(write, expected, symmetry):
    dense = read_matrix(write(saved(mmwrite, expected, symmetry=symmetry, precision=17)))
    np.testing.assert_array_equal(dense, expected)
    content = saved(mmwrite, sparse.coo_array(expected), symmetry=symmetry, precision=17)
    matrix = read_matrix(write(gzip.compress(content)))
    assert isinstance(matrix, sparse.csr_array)
    np.testing.assert_array_equal(matrix.toarray(), expected)


def test_fortran_exponents_in_a_large_sparse_file(write):
    matrix = read_matrix(write(BANNER + "200000 200000 2\n1 2 1.0D-03\n200000 1 2.5-100\n"))
    assert (matrix.nnz, matrix[0, 1], matrix[199_999, 0]) == (2, 1e-3, 2.5e-100)


AMBIGUOUS = {
    "comma": ("1,200;5\n6;7\n", "line 1.*--decimal", {"decimal": "."}, [[1200, 5], [6, 7]]),
    "point": ("5;6\n7;1.200\n", "line 2.*--decimal", {"decimal": ","}, [[5, 6], [7, 1200]]),
    "decimals": ("1,200 5\n6 7\n", "line 1.*--decimal", {"decimal": ","}, [[1.2, 5], [6, 7]]),
    "numbered": ("0 1 2\n1 5 6\n2 7 8\n", "--skip-rows 1", {"skip_rows": 1}, [[5, 6], [7, 8]]),
    "size line": ("3\n" + table(), "--skip-rows 1", {"skip_rows": 1}, MATRIX),
    "labels on top": ("2 5 9\n" + table(), "--skip-rows 1", {"skip_rows": 1}, MATRIX),
    "npz": (saved(np.savez, T=MATRIX, lag=5), "--key T", {"key": "T"}, MATRIX),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_ambiguous_files_name_the_option_that_settles_them(write, case):
    content, message, options, expected = AMBIGUOUS[case]
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read_matrix(write(content))
    np.testing.assert_array_equal(read_matrix(write(content), **options), expected)


FAULTS = {
    "trajectory": ("1\n2\n1\n", "--kind dtraj"),
    "lost row": ("9 1 0\n1 8 1\n", "2 row.* of 3 number"),
    "lost column": ("A 9 1\nB 1 8\nC 0 1\n", "3 row.* of 2 number"),
    "extra column": ("9 1 ok\n2 8 ok\n", "line 1, column 3: 'ok'"),
    "lost cell": ("9 1 0\n1 8\n0 1 9\n", "line 2"),
    "empty cell": ("9,1,0\n1,,1\n0,1,9\n", "line 2, column 2: an empty cell"),
    "nan": (table().replace("0.9", "nan"), "line 1, column 1: 'nan'"),
    "per cent": ("90% 10%\n20% 80%\n", "2 row"),
    "mixed marks": ("0,5;0,5\n0.5;0.5\n", "decimal mark"),
    "misspelt name": (",A,B,D\n" + table(",", "ABC"), "rows have 'C'.*columns have 'D'"),
    "wrong number": (",2,5,8\n" + table(",", "259"), "rows have '9'.*columns have '8'"),
    "repeated name": (",A,B,A\n" + table(",", "ABA"), "'A' is on 2 rows"),
    "repeated row name": (table(",", "ABA"), "'A' is on 2 rows"),
    "repeated column name": ("A,B,B\n" + table(","), "'B' is on 2 columns"),
    "vector": (saved(np.save, [1, 2]), r"shape \(2,\).*--kind dtraj"),
    "complex": (saved(np.save, MATRIX + 1j), "complex128"),
    "dense claim": (claiming((30_000, 30_000)), "limit of 20,000.*save_npz"),
    "sparse claim": (csr(shape=[10**9, 10**9]), "limit of 100,000,000"),
    "sparse index": (csr(indices=[0, 2]), "not a valid sparse"),
    "sparse pointers": (csr(indptr=[0, 1, 1]), "pointers"),
    "sparse fractions": (csr(indices=[0, 0.5]), "integers"),
    "market claim": (BANNER + f"{10**9} {10**9} 0\n", "limit of 100,000,000"),
    "market dense claim": (BANNER.replace("coordinate", "array") + "30000 30000\n", "20,000"),
    "market cut": (BANNER + "2 2 2\n1 1 1\n", "line 2 announces 2 entries, but 1"),
    "market index": (BANNER + "2 2 1\n0 1 1\n", "line 3, column 1.*from 1 to 2"),
    "market size": (BANNER, "line 2"),
    "market pattern": (BANNER.replace("real", "pattern") + "2 2 1\n1 1\n", "not supported"),
    "market triangles": (
        BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1\n",
        "both sides",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_named(write, fault):
    content, message = FAULTS[fault]
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read_matrix(write(content))


def test_dense_text_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(_shapes, "MAX_DENSE_STATES", 2)
    with pytest.raises(InputError, match="over the limit of 2"):
        read_matrix(write(table()))


def entries(names="012", delimiter=" ", matrix=MATRIX):
    return "".join(
        f"{names[i]}{delimiter}{names[j]}{delimiter}{matrix[i, j]}\n"
        for i, j in np.argwhere(matrix)
    )


LISTS = {
    "bare": (entries(), None, []),
    "header": ("i,j,value\n" + entries(delimiter=","), None, []),
    "decimal commas": (entries(delimiter=";").replace(".", ","), None, []),
    "savetxt": (entries([f"{i:.18e}" for i in range(3)]), None, []),
    "to before from": ("# to from p\n" + entries(matrix=MATRIX.T), None, []),
    "from one": (entries("123"), list("123"), ["layout-guessed"]),
    "gaps": (entries(["2", "10", "31"]), ["2", "10", "31"], ["layout-guessed"]),
    "words": ("from\tto\tp\n" + entries("UIF", "\t"), list("UIF"), []),
}


@pytest.mark.parametrize("case", LISTS)
def test_a_list_of_entries_is_a_sparse_matrix(write, case):
    content, expected, codes = LISTS[case]
    findings = []
    matrix, names = read_named_matrix(write(content), findings)
    np.testing.assert_array_equal(matrix.toarray(), MATRIX)
    assert (names, [found.code for found in findings]) == (expected, codes)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.integers(3, 30), st.integers(0, 1), st.integers(0, 10**6))
def test_entries_may_come_in_any_order(tmp_path_factory, n, first, seed):
    rng = np.random.default_rng(seed)
    counts = rng.integers(1, 999, (n, n)) * (rng.random((n, n)) < 0.2)
    counts += 1000 * (np.eye(n, k=1, dtype=int) + np.eye(n, k=-1, dtype=int) + np.eye(n, dtype=int))
    pairs = rng.permutation(np.argwhere(counts))
    path = tmp_path_factory.mktemp("entries") / "counts.txt"
    np.savetxt(path, np.column_stack([pairs + first, counts[tuple(pairs.T)]]), fmt="%d")
    np.testing.assert_array_equal(read_named_matrix(path, [])[0].toarray(), counts)


def test_a_header_settles_whether_three_lines_are_a_list(write):
    cycle = "0 1 5\n1 2 3\n2 0 4\n"
    with pytest.warns(RGCWarning, match="could be a list of entries"):
        assert read_matrix(write(cycle)).tolist() == [[0, 1, 5], [1, 2, 3], [2, 0, 4]]
    listed = read_matrix(write("i j value\n" + cycle))
    assert listed.toarray().tolist() == [[0, 5, 0], [0, 0, 3], [4, 0, 0]]
    assert read_matrix(write("A B C\n" + cycle))[0].tolist() == [0, 1, 5]
    assert read_matrix(write("0 1 0\n1 0 1\n0 1 0\n"))[1].tolist() == [1, 0, 1]


def test_a_size_line_above_a_list_is_not_taken_for_an_entry(write):
    path = write("3 3 7\n" + entries())
    with pytest.raises(InputError, match="size.*--skip-rows 1"):
        read_matrix(path)
    np.testing.assert_array_equal(read_matrix(path, skip_rows=1).toarray(), MATRIX)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (entries() + "1 2 0.5\n", "line 8 gives the entry for 1 and 2 a second time"),
        (entries().replace("0.125", "nan"), "line 5, column 3: 'nan'"),
        ("".join(f"{frame} {frame % 2} 0.5\n" for frame in range(20)), "--kind dtraj"),
    ],
)
def test_faults_in_a_list_are_named(write, content, message):
    with pytest.raises(InputError, match=message):
        read_matrix(write(content))
