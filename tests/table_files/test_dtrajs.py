import bz2
import gzip
import io
import lzma
import os
import pickle

import numpy as np
import pytest
from scipy import sparse

from rgc_deeptime import InputError, RGCWarning, read_dtrajs
from rgc_deeptime.table_files import _opening as _open
from rgc_deeptime.table_files._read_dtrajs import read_label_series

pytestmark = pytest.mark.filterwarnings("error")

LABELS = [3, 3, 0, 12, -1, 3, 0, 12]
OTHER = [5, 4, 4, 5, 5, 4, 4, 5]


def lines(form="{x}", labels=LABELS):
    return "".join(form.format(i=i, t=i / 2, x=x) + "\n" for i, x in enumerate(labels))


def saved(save, *args, **kwargs):
    stream = io.BytesIO()
    save(stream, *args, **kwargs)
    return stream.getvalue()


def read(path, **options):
    dtrajs = read_dtrajs(path, **options)
    assert all(dtraj.dtype == np.int64 for dtraj in dtrajs)
    return [dtraj.tolist() for dtraj in dtrajs]


PLAIN = lines()
TWO = "".join(f"{a} {b}\n" for a, b in zip(LABELS, OTHER, strict=True))
FORMS = {
    "plain": PLAIN,
    "no final line end": PLAIN.strip(),
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "comments": "# 1\n% 2\n@ 3\n" + PLAIN.replace("12\n", "12 # 4\n  # 5\n"),
    "title and header": "Run 1, lag 5\n\n-----\nstate\n" + PLAIN,
    "title with a number": "Trajectory 1\n" + PLAIN,
    "empty rows": "\n" + PLAIN.replace("\n", "\n \n"),
    "padded": lines("  {x:5d}\t"),
    "trailing delimiter": lines("{x},"),
    "quoted": lines('"{x}"'),
    "unicode minus": PLAIN.replace("-", "−"),
    **{
        encoding: ("état\n" + PLAIN).encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "mark before a label": PLAIN.encode("utf-8-sig"),
    "cyrillic code page": ("состояние\n" + PLAIN).encode("cp1251"),
    "floats": lines("{x:.3e}"),
    "fortran": lines("{x:.3E}").replace("E", "D"),
    "decimal commas": lines("{x:.3e}").replace(".", ","),
    "whole numbers with commas": lines("{x},0"),
    **{f"one line {d!r}": d.join(map(str, LABELS)) for d in (" ", ",", ", ", ";", "\t")},
    **{f"times {d!r}": lines("{t}" + d + "{x}") for d in (" ", ",", ", ", ";", "\t", "|")},
    **{f"comma times {d!r}": lines("{t}" + d + "{x}").replace(".", ",") for d in " ;\t"},
    "quoted comma times": lines('"{t}",{x}').replace(".", ","),
    "frame numbers": lines("{i} {x}"),
    "times last": lines("{x} {t}"),
    "frame and time": "frame,time (ns),state\n" + lines("{i},{t},{x}"),
    "row names": lines("frame{i} {x}"),
    "units": "time,state\nns,-\n" + lines("{t},{x}"),
    "named among others": "time,state,amplitude,remark\n" + lines("{t},{x},0.{i}5,ok"),
    "spaces in thousands": lines("1\xa000{i},5;{x}"),
    "two columns of names": lines("a{i} b{i} {x}"),
    "dates": lines("2020-01-01 00:00:0{i},{x}"),
    "pandas": ",0\n" + lines("{i},{x}"),
    "pandas with tabs": "\t0\n" + lines("{i}\t{x}"),
    "r": '"x"\n' + lines('"{i}" {x}'),
    "spreadsheet": "Title;;;\n;;;\n;t;state;\n" + lines(";{i};{x};"),
    "grace": '@ title "s"\n' + lines("{t:10.3f} {x:5d}") + "&\n",
    "gzip": gzip.compress(PLAIN.encode()),
    "bzip2": bz2.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    **{f"npy {t}": saved(np.save, np.array(LABELS, t)) for t in ("i1", ">i4", "f4")},
    "npy row": saved(np.save, [LABELS]),
    "npy column": saved(np.save, np.c_[LABELS]),
    "npy times": saved(np.save, np.c_[np.arange(8) / 2, LABELS]),
    "npy gzip": gzip.compress(saved(np.save, LABELS)),
    "npz": saved(np.savez, x=LABELS),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_need_no_option(write, form):
    assert read(write(FORMS[form])) == [LABELS]


RISING = list(range(1, 31))
AMBIGUOUS = {
    "two columns": (TWO, r"line 1.*column=2 \(--column 2\)", {"column": 2}, [OTHER]),
    "column as typed": (TWO, "column", {"column": "1"}, [LABELS]),
    "column by name": ("a b\n" + TWO, "line 2", {"column": "b"}, [OTHER]),
    "columns": (TWO, "--layout columns", {"layout": "columns"}, [LABELS, OTHER]),
    "columns after times": (
        lines("{t} {x} 7", LABELS * 3),
        "--layout columns",
        {"layout": "columns"},
        [LABELS * 3, [7] * 24],
    ),
    "rows": ("1 2 1\n2 2\n", "line 2.*--layout rows", {"layout": "rows"}, [[1, 2, 1], [2, 2]]),
    "matrix": ("90 10\n20 80\n", "--kind counts", {"column": 1}, [[90, 20]]),
    "named runs": (lines("run {x}"), "--column 2", {"column": 2}, [LABELS]),
    "amplitude": (
        lines("{x} {x}.25"),
        "--column 1",
        {"column": 1},
        [LABELS],
    ),
    "name in a comment": ("# a b\n" + TWO, "line 2", {"column": "b"}, [OTHER]),
    "only times": (lines(labels=RISING), "line 1.*--column 1", {"column": 1}, [RISING]),
    "labels lost": ("t,state\n1,\n2,\n3,\n", "line 2.*--column 1", {"column": 1}, [[1, 2, 3]]),
    "pandas 0": ("0\n" + lines("{x}.0"), "line 1.*--skip-rows 1", {"skip_rows": 1}, [LABELS]),
    "pandas 0,1": ("0,1\n" + lines("{i},{x}"), "--skip-rows 1", {"skip_rows": 1}, [LABELS]),
    "pandas t,0": ("t,0\n" + lines("{i},{x}"), "--skip-rows 1", {"skip_rows": 1}, [LABELS]),
    "numeric title": ("2024 run\n" + PLAIN, "--skip-rows 1", {"skip_rows": 1}, [LABELS]),
    "comma or columns": ("3,0\n5,0\n7,0\n", "--decimal ','", {"decimal": ","}, [[3, 5, 7]]),
    "thousands": ("7\n1.000\n7\n", "line 2.*--decimal", {"decimal": ","}, [[7, 1000, 7]]),
    "npy matrix": (saved(np.save, [[9, 1], [2, 8]]), "--kind", {"column": 2}, [[1, 8]]),
    "npy rows": (saved(np.save, [LABELS, OTHER]), "--layout", {"layout": "rows"}, [LABELS, OTHER]),
    "npz extras": (saved(np.savez, d1=LABELS, lag=5), "'lag'.*--key", {"key": "d*"}, [LABELS]),
    "npz times": (saved(np.savez, d=LABELS, t=RISING), "'t'.*--key", {"key": "d"}, [LABELS]),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_ambiguous_files_name_the_option_that_settles_them(write, case):
    content, message, options, expected = AMBIGUOUS[case]
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read(write(content))
    assert read(write(content), **options) == expected


FAULTS = {
    "empty": ("", "no data"),
    "only comments": ("# a\n", "no data"),
    "prose": ("Job\nwas\ncancelled\n", "line 3"),
    "number after words": ("A\nB\nA\nB\n3\n", "line 5"),
    "list of names": (saved(np.save, ["A", "B", "C"]), "no word recurs"),
    "words beside numbers": (saved(np.savez, a=LABELS, b=["A", "A"]), "'b' holds words.*--key"),
    "missing word": (saved(np.save, ["A", "A", "", "B"]), "index 2: an empty cell"),
    "unquoted name": ("0 half open\n1 shut\n2 shut\n3 open\n", "line 1.*quotes"),
    "some letters": ("U\nU\n3\n4\n", "line 1"),
    "footer": ("state\n" + PLAIN + "END\n", "line 10.*'END'"),
    "joined files": (("state\n" + PLAIN) * 2, "line 10.*'state'"),
    "lost label": (lines("{i},{x}") + "8,\n", "line 9"),
    "lost time": ("0,3\nnan,4\n2,3\n", "line 2, column 1"),
    "zeroed block": (PLAIN + "\0\0\0\0", "line 9 has binary data"),
    "cut gzip": (gzip.compress(PLAIN.encode())[:-5], "cut short"),
    "cut utf-16": (PLAIN.encode("utf-16")[:-1], "damaged utf-16"),
    "cut npy": (saved(np.save, LABELS)[:-8], "claims 64 bytes but has 56"),
    "pickle": (pickle.dumps(LABELS), "pickle.*numpy.save"),
    "objects": (saved(np.save, np.array([[1], [1, 2]], object)), "numpy.savez"),
    "features": (saved(np.save, [1.0, 0.25]), "index 1: 0.25"),
    "inexact float32": (saved(np.save, np.float32([1, 2**24])), "index 1"),
    "huge unsigned": (saved(np.save, np.uint64([1, 2**64 - 1])), "index 1"),
    "empty array": (saved(np.save, []), r"shape \(0,\)"),
    "empty npz": (saved(np.savez), "no arrays"),
    "sparse": (saved(sparse.save_npz, sparse.csr_array(np.eye(3))), "--kind counts"),
    "matrix market": ("%%MatrixMarket matrix array real general\n1 1\n1\n", "--kind counts"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_are_named(write, fault):
    content, message = FAULTS[fault]
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read(write(content))


@pytest.mark.parametrize("line", [1, 5, 9])
@pytest.mark.parametrize(
    "cell", ["nan", "NA", "#N/A", '""', "?", "-", "-2", "1-1", "2.5", "3x", "1_0", "9" * 17]
)
def test_a_bad_label_is_never_taken_for_a_header_or_comment(write, cell, line):
    labels = [*LABELS[: line - 1], cell, *LABELS[line - 1 :]]
    with pytest.raises(InputError, match=f"line {line}, column 1"):
        read(write(lines(labels=labels)))


@pytest.mark.parametrize("first", [0, len(OTHER)])
def test_a_first_label_that_may_be_a_header_gets_a_warning(write, first):
    path = write(lines(labels=[first, *OTHER]))
    with pytest.warns(RGCWarning, match="input: line 1.*--skip-rows 1.*--skip-rows 0"):
        assert read(path) == [[first, *OTHER]]
    assert read(path, skip_rows=1) == [OTHER]
    assert read(path, skip_rows=0) == [[first, *OTHER]]


WORDS = ["folded", "I2", "-1", "folded", "3_10helix", "U", "U", "I2", "folded", "-1"]
WORD_FORMS = {
    "plain": lines(labels=WORDS),
    "comments": "# state\n" + lines(' "{x}"\r', WORDS),
    "trailing delimiter": lines("{x},", WORDS),
    **{f"one line {d!r}": d.join(WORDS) for d in (" ", ",", ";", "\t")},
    **{f"times {d!r}": lines("{t}" + d + "{x}", WORDS) for d in (" ", ",", ", ", ";", "\t")},
    "comma times": lines("{t} {x}", WORDS).replace(".", ","),
    "times last": lines("{x} {t}", WORDS),
    "header": "My run\ntime,state\n" + lines("{t},{x}", WORDS),
    "row names": lines("frame{i} {x}", WORDS),
    "pandas": ",0\n" + lines("{i},{x}", WORDS),
    "pandas with a name": ",state\n" + lines("{i},{x}", WORDS),
    "pandas without index": "0\n" + lines(labels=WORDS),
    "r": '"x"\n' + lines('"{i}" "{x}"', WORDS),
    "npy": saved(np.save, WORDS),
    "npy bytes": saved(np.save, np.array(WORDS, "S")),
    "npy times": saved(np.save, np.c_[np.arange(10), WORDS]),
    "npz": saved(np.savez, x=WORDS),
}


def read_words(path, **options):
    return [dtraj.tolist() for dtraj in read_dtrajs(path, **options)]


@pytest.mark.parametrize("form", WORD_FORMS)
def test_words_are_labels(write, form):
    assert read_words(write(WORD_FORMS[form])) == [WORDS]


@pytest.mark.parametrize("form", ["{x}", "{i},{x}", "{i}\t{x}", '{i} "{x}"'])
def test_a_name_may_have_spaces(write, form):
    words = ["half open", "half open", "shut", "open", "shut"]
    assert read_words(write(lines(form, words))) == [words]


def test_long_stays_and_long_gaps_do_not_hide_words(write):
    for words in (["A", "B", "A", *["-1"] * 5000], ["A"] * 3000 + ["B"] * 3000 + ["-1"]):
        assert read_words(write(lines(labels=words))) == [words]


@pytest.mark.parametrize("header", ["conformation", "my states"])
def test_a_first_word_that_never_recurs_is_kept_with_a_warning(write, header):
    path = write(lines(labels=[header, *WORDS]))
    with pytest.warns(RGCWarning, match="line 1.*never recurs.*--skip-rows 1.*--skip-rows 0"):
        assert read_words(path) == [[header, *WORDS]]
    assert read_words(path, skip_rows=1) == [WORDS]
    assert read_words(path, skip_rows=0) == [[header, *WORDS]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("open\nshut\nOpen\nopen\n", "'Open' and 'open' were read as two states"),
        ("start,open\n1,shut\n2,open\n3,shut\n", "left out as a header, but it names a state"),
    ],
)
def test_slips_among_words_get_a_warning(write, content, message):
    with pytest.warns(RGCWarning, match=message):
        read_dtrajs(write(content))


def test_words_in_an_unknown_code_page_stay_apart(write):
    (words,) = read_words(write(b"a\x81\na\x8d\na\x81\n"))
    assert words[0] == words[2] != words[1]


def test_several_trajectories_of_words(write):
    path = write("a,b\n" + lines("{x},{x}", WORDS))
    with pytest.warns(RGCWarning, match="'a'.*--skip-rows 1"):
        read_words(path, layout="columns")
    assert read_words(path, layout="columns", skip_rows=1) == [WORDS, WORDS]
    assert read_words(path, column="b") == [WORDS]
    rows = read_words(write("A B A\nB B\n-1\n"), layout="rows")
    assert rows == [["A", "B", "A"], ["B", "B"], ["-1"]]


@pytest.mark.parametrize("form", ["{x}", "{i},{x}"])
@pytest.mark.parametrize("cell", ["nan", "NA", "None", "#N/A", '""', "?", "-2", "3"])
def test_a_missing_value_or_a_number_among_words_is_refused(write, form, cell):
    with pytest.raises(InputError, match="line 5"):
        read_dtrajs(write(lines(form, [*WORDS[:4], cell, *WORDS[4:]])))


def test_a_first_row_like_a_pandas_header_is_data_if_the_times_run_on(write):
    assert read(write("0 1\n5 1\n10 0\n15 1\n")) == [[1, 1, 0, 1]]


def test_labels_are_cut_where_their_times_jump_or_start_again(write):
    with pytest.warns(RGCWarning, match="input jumps ahead at frame 8"):
        assert read(write(lines("{t} {x}") + "9 3\n9.5 0\n")) == [LABELS, [3, 0]]
    with pytest.warns(RGCWarning, match="input goes back at frame 8"):
        assert read(write(lines("{t} {x}") + lines("{t} {x}", OTHER))) == [LABELS, OTHER]
    with pytest.warns(RGCWarning, match=r"frame 8 .* stand alone \(1\) are left out"):
        assert read(write(saved(np.save, np.c_[[*range(8), 20], [*LABELS, 3]]))) == [LABELS]


def test_a_column_that_names_the_runs_cuts_the_labels(write):
    with pytest.warns(RGCWarning, match="input begins another run at frame 8"):
        assert read(write("run,x\n" + lines("1,{x}") + lines("2,{x}", OTHER))) == [LABELS, OTHER]


@pytest.mark.parametrize(
    ("header", "form"),
    [("time,state\n", "{t},{x}"), ("# state\n", "{x}"), ("state,size\n", "{x},0.5")],
)
def test_files_that_were_put_end_to_end_are_cut_at_their_headers(write, header, form):
    with pytest.warns(RGCWarning, match="at frame 8"):
        found = read(write(header + lines(form) + header + lines(form, OTHER)))
    assert found == [LABELS, OTHER]


@pytest.mark.parametrize("row", ["3 4", "up down"])
def test_a_row_like_one_that_was_skipped_is_kept(write, row):
    path = write(f"{row}\n" * 4)
    assert len(read_dtrajs(path, column=1, skip_rows=1)[0]) == 3


@pytest.mark.parametrize("header", [",frame,state\n", ""])
def test_row_numbers_do_not_hide_that_the_frames_start_again(write, header):
    labels = LABELS * 5 + OTHER * 5
    rows = "".join(f"{i},{i % 40},{x}\n" for i, x in enumerate(labels))
    with pytest.warns(RGCWarning, match="goes back at frame 40"):
        assert read(write(header + rows)) == [labels[:40], labels[40:]]


def test_a_header_that_changes_above_labels_is_refused(write):
    first = "#! FIELDS time state n\n" + lines("{t} {x} 7")
    with pytest.raises(InputError, match="line 10 names other columns"):
        read_dtrajs(write(first + "#! FIELDS time n state\n" + lines("{t} 7 {x}")), column="state")


def test_a_bias_beside_labels_is_reported_unless_it_is_zero(write):
    header = "#! FIELDS time state wall.bias\n"
    assert read(write(header + lines("{t} {x} 0.0"))) == [LABELS]
    with pytest.warns(RGCWarning, match="wall.bias records a bias"):
        assert read(write(header + lines("{t} {x} 0.5"))) == [LABELS]


@pytest.mark.parametrize("names", [np.arange(4), np.array(["a", "b", "c", "d"])])
def test_labels_that_a_restart_wrote_again_count_once(write, names):
    labels = names[np.random.default_rng(0).integers(4, size=300)]
    rows = lines("{t} {x}", labels).splitlines(keepends=True)
    (dtraj,) = read_dtrajs(write("".join(rows[:200] + rows[170:])))
    np.testing.assert_array_equal(dtraj, labels)


def test_rounded_labels_get_a_warning(write):
    with pytest.warns(RGCWarning, match="line 2.*too few digits"):
        assert read(write(lines("{x:.3e}", [5, 12341, 5]))) == [[5, 12340, 5]]


def test_trajectories_are_named_by_origin_in_natural_order(write):
    def named(content, **options):
        return {s.key: s.labels for s in read_label_series(write(content), [], **options)}

    arrays = named(saved(np.savez, *([i, i] for i in range(12))))
    assert [(k, v[0]) for k, v in arrays.items()] == [(f"arr_{i}", i) for i in range(12)]
    assert list(named("a b\n" + TWO, layout="columns")) == ["a", "b"]
    assert len(named("a a\n" + TWO, layout="columns")) == 2
    assert list(named(saved(np.savez, x=LABELS))) == [""]


def test_a_saved_list_of_trajectories_is_read_by_rows(write):
    assert read(write(saved(np.save, [LABELS * 3, OTHER * 3]))) == [LABELS * 3, OTHER * 3]
    with pytest.raises(InputError, match="not plainly one trajectory"):
        read(write(saved(np.save, [range(24), OTHER * 3])))


@pytest.mark.parametrize(
    "options",
    [
        {"column": 0},
        {"column": 2},
        {"column": "state"},
        {"column": 1, "layout": "rows"},
        {"layout": "diagonal"},
        {"skip_rows": -1},
        {"decimal": ";"},
        {"key": 3},
    ],
)
def test_bad_options_are_named(write, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(write(PLAIN), **options)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_text_past_the_limit_is_refused(write, monkeypatch, pack):
    monkeypatch.setattr(_open, "MAX_TEXT_BYTES", 1000)
    with pytest.raises(InputError, match="over the limit.*npy"):
        read(write(pack(PLAIN.encode() * 100)))


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
def test_a_pipe_is_read():
    source, sink = os.pipe()
    with os.fdopen(source, "rb"):
        with os.fdopen(sink, "wb") as stream:
            stream.write(FORMS["gzip"])
        assert read(f"/dev/fd/{source}") == [LABELS]


def test_a_long_file_keeps_every_label(write):
    rng = np.random.default_rng(0)
    labels = (rng.integers(10 ** rng.integers(1, 16, 60_000)) - 1).tolist()
    assert read(write(lines(labels=labels))) == [labels]


@pytest.mark.parametrize("pattern", ["hp35/hp35.*", "bpti/BPTI.dtraj"])
def test_public_files_match_loadtxt(data_dir, pattern):
    (path,) = data_dir.glob(pattern)
    np.testing.assert_array_equal(read_dtrajs(path), [np.loadtxt(path, dtype=int)])
