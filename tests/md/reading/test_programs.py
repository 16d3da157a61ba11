"""The tables of simulation programs, and arrays: which columns are features."""

import numpy as np
import pandas
import pytest

from rgc_deeptime import InputError, Pipeline, load
from rgc_deeptime.table_files import _feature_tables
from tests.md.reading.opening import assert_runs, opened
from tests.md.systems import SETTINGS, agreement, hops

N = 120
A, B, C, D = np.random.default_rng(0).normal(size=(4, N)).round(4)
STEP = 500 * np.arange(N)


@pytest.fixture(autouse=True, params=[700, 2**16])
def blocks_of_any_size(request, monkeypatch):
    monkeypatch.setattr(_feature_tables, "_BLOCK_CHARACTERS", request.param)


@pytest.fixture
def table(tmp_path):
    def write(*parts, name="table.dat"):
        (tmp_path / name).write_text("".join(parts), "utf-8")
        return tmp_path / name

    return write


def rows(form, *columns, some=slice(None)):
    return "".join([form.format(*row) + "\n" for row in zip(*columns, strict=True)][some])


def test_a_vector_of_colvars_is_three_named_columns(table):
    header = "# step       v                  d      \n"
    lines = [
        rows("{:12d} ( {} , {} , {} ) {}", STEP, A, B, C, D, some=slice(n, n + 60)) for n in (0, 60)
    ]
    path = table(header, lines[0], header, lines[1], name="out.colvars.traj")
    assert_runs(opened(path, columns="d"), [D[:, None]])
    assert_runs(opened(path, columns="v"), [np.c_[A, B, C]])
    found = opened(path.parent)
    assert (found.names, found.warned) == (["v.x", "v.y", "v.z", "d"], set())


@pytest.mark.parametrize("extra", ["fa_d", "E_harmonic1", "W_harmonic1", "x0_d", "r_d"])
def test_what_a_colvars_bias_writes_is_no_feature(table, extra):
    header = f"# step       d  v_d  ft_d  r_gyr  {extra}\n"
    found = opened(table(header, rows("{} {} 1 2 {} {}", STEP, A, B, C)))
    assert (found.names, found.warned) == (["d", "r_gyr"], {"biased-run"})
    assert f"table.dat: the column {extra} records a bias" in found.said["biased-run"]


def test_names_like_those_of_colvars_are_features_in_other_tables(table):
    found = opened(table("# step d E_pot v_d\n", rows("{} {} {} {}", STEP, A, B, C)))
    assert (found.names, found.warned) == (["d", "E_pot", "v_d"], set())


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("# step   a  b\n", "# step   b  E_meta a\n"),
        ("#! FIELDS time a b\n", "#! FIELDS time b m.bias a\n#! SET x 1\n"),
    ],
)
def test_columns_are_followed_by_name_through_a_new_header(table, first, second):
    top = rows("{} {} {}", STEP, A, B, some=slice(70))
    found = opened(table(first, top, second, rows("{} {} {} {}", STEP, B, C, A, some=slice(70, N))))
    assert_runs(found, [np.c_[A, B]])
    assert found.warned == {"biased-run"}


def test_plain_files_that_were_put_end_to_end_may_differ_in_order(table):
    path = table(
        "# t a b\n", rows("{} {} {}", STEP, A, B), "# t b a\n", rows("{} {} {}", STEP, D, C)
    )
    assert_runs(opened(path), [np.c_[A, B], np.c_[C, D]])


def test_a_bias_that_is_zero_throughout_is_none(table):
    found = opened(table("#! FIELDS time d w.bias w.force2\n", rows("{} {} 0.0 0.0", STEP, A)))
    assert (found.names, found.warned) == (["d"], set())


@pytest.mark.parametrize("separator", [",", "\t", " "])
def test_the_bookkeeping_of_an_openmm_log_is_left_out(table, separator):
    names = ["Progress (%)", "Step", "Time (ps)", "Potential Energy (kJ/mole)", "Temperature (K)"]
    names += ["Speed (ns/day)", "Elapsed Time (s)", "Time Remaining"]
    form = separator.join(["{:.1f}%", "{}", "{}", "{}", "{}", "{}", "{}", "{}"])
    speeds, left = ["--", *np.abs(C[1:])], ["--", *(f"1:{n % 60:02}" for n in range(1, N))]
    times = np.cumsum(np.full(N * 500, 0.004))[::500]
    lines = rows(form, STEP / 600, STEP, times, A, B, speeds, np.cumsum(np.abs(D)), left)
    path = table('#"' + f'"{separator}"'.join(names) + '"\n', lines, name="md.log")
    found = opened(path)
    assert_runs(found, [np.c_[A, B]])
    assert (found.step, found.warned) == ("2 ps", set())
    assert "left out are Progress (%), Step, Time" in found.said["columns-used"]
    assert "Speed (ns/day)" in found.said["columns-used"]
    assert_runs(opened(path, columns="Temperature (K)"), [B[:, None]])
    if separator != " ":
        assert_runs(opened(pandas.read_csv(path, sep=separator)), [np.c_[A, B]])


RAMA = '@    title "Ramachandran Plot"\n@    xaxis  label "Phi"\n@    yaxis  label "Psi"\n'


@pytest.mark.parametrize("header", [RAMA, ""])
def test_a_row_for_each_residue_is_refused(table, header):
    lines = rows("{}  {}  {}", A, B, ["ALA-2", "GLY-3", "SER-4"] * (N // 3))
    with pytest.raises(InputError, match="rows are not frames: column 3 names 'ALA-2', 'GLY-3'"):
        opened(table(header, lines))


def test_the_angles_of_one_residue_are_read_from_gmx_rama(table):
    found = opened(table(RAMA, rows("{}  {}  ALA-2", 50 * A, 50 * B)))
    phi, psi = np.radians([50 * A, 50 * B])
    assert_runs(found, [np.c_[np.sin(phi), np.cos(phi), np.sin(psi), np.cos(psi)]])


@pytest.mark.parametrize(
    ("header", "separator", "step"),
    [
        ("time,a,b\nns,nm,deg\n", ",", "500 ps"),
        ("time;a;b\n[ns];[nm];[-]\n", ";", "500 ps"),
        ("My run\nTime,a,b\n(ns),Å,\n", ",", "500 ps"),
        ("t a b\nns - 1\n", " ", "500 ps"),
        ("# time a b\n# (ns) (nm) (rad)\n", " ", "500 ps"),
        ("Time,a,b\nns,kJ mol-1,count\n", ",", "500 ps"),
        ("Time,a,b\nnanoseconds,nanometers,degrees\n", ",", "500 ps"),
        *(
            (f"{name},a,b\n", ",", "500 ps")
            for name in ("Time in ns", "Simulation time (ns)", "Zeit [ns]", "TIME( nsec )")
        ),
        ("Time（ns）,a,b\n", ",", "500 ps"),
        ("Time (µs),a,b\n", ",", "500000 ps"),
        *(
            (f'@ xaxis label "Time ({mu}s)"\n@ s0 legend "a"\n@ s1 legend "b"\n', " ", "500000 ps")
            for mu in (r"\xm\f{}", r"\8m\4", r"\f{12}m\f{4}", "u")
        ),
    ],
)
def test_the_unit_of_time_is_found_however_it_is_written(table, header, separator, step):
    found = opened(table(header, rows(separator.join(["{}"] * 3), STEP / 1000, A, B)))
    assert_runs(found, [np.c_[A, B]])
    assert (found.names, found.step, found.warned) == (["a", "b"], step, set())


def test_the_times_of_plumed_driver_may_be_a_frame_count(table):
    path = table("#! FIELDS time d\n", rows("{:f} {}", range(N), A))
    found = opened(path)
    assert (found.step, found.warned) == ("1 ps", set())
    assert "frame count" in found.said["timestep-unconfirmed"]
    assert "--timestep" in found.said["timestep-unconfirmed"]
    assert opened(path, timestep="10 ps").said.keys() == {"columns-used"}


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (["#! FIELDS time a b c\n", rows("{} {} {}", STEP, A, B)], "names 4 columns, but .* has 3"),
        (["@ type xy\n", *[rows("{} {}", STEP, A) + "&\n@ type xy\n"] * 2], "must hold one table"),
    ],
)
def test_a_layout_that_cannot_be_interpreted_is_refused(table, parts, message):
    with pytest.raises(InputError, match=message):
        opened(table(*parts))


@pytest.mark.parametrize("runs", [[7, 8, 9], ["wt", "mut", "wt2"]])
@pytest.mark.parametrize("clock", [{}, {"time": STEP}, {"frame": np.arange(N) % 40}])
def test_a_column_that_names_the_runs_cuts_them_and_is_no_feature(tmp_path, runs, clock):
    frame = pandas.DataFrame({"traj_id": np.repeat(runs, 40), **clock, "a": A, "b": B})
    frame.to_csv(tmp_path / "all.csv", index=False)
    for given in (frame, tmp_path / "all.csv"):
        assert_runs(found := opened(given), np.split(np.c_[A, B], 3))
        assert found.warned == {"runs-cut"}


def test_a_column_without_values_is_named(table):
    found = opened(table("time,a,b\n-,-,-\n", rows("{},{},", STEP, A)))
    assert found.said["columns-used"].endswith("columns a; left out are time, b.")


def test_columns_and_angles_are_picked_from_arrays(tmp_path):
    arrays = [np.c_[A, B, C], np.c_[D, C, A]]
    np.save(tmp_path / "a.npy", arrays[0])
    np.savez(tmp_path / "b.npz", *arrays)
    expected = [np.c_[np.sin(x[:, 2]), np.cos(x[:, 2]), x[:, 0]] for x in arrays]
    for given, n in ((arrays, 2), (tmp_path / "a.npy", 1), (tmp_path / "b.npz", 2)):
        assert_runs(opened(given, columns="3,1", angles=3), expected[:n])
    assert opened(tmp_path / "b.npz").ensemble.sources[1].name.endswith("b.npz [arr_1]")
    with pytest.raises(InputError, match="has '4', but the 3 columns"):
        opened(arrays, columns="4")
    with pytest.raises(InputError, match="<trajectory 1> has no array column 3"):
        opened([arrays[0], arrays[1][:, :2]], columns=3)


def test_an_archive_of_named_series_is_one_table(tmp_path):
    np.savez(tmp_path / "cv.npz", time=STEP, phi=A, d=B)
    found = opened(tmp_path / "cv.npz")
    assert found.names == ["d", "phi"]
    assert_runs(found, [np.c_[B, A]])


def test_a_saved_model_picks_the_same_columns_of_new_arrays(tmp_path):
    states = [hops(900, seed) for seed in range(2)]
    arrays = [
        np.c_[hops(900, 9), s + np.random.default_rng(0).normal(0, 0.05, 900)] for s in states
    ]
    Pipeline(**SETTINGS | {"tica_dim": 1}, columns=2).fit_fetch(arrays[0]).save(tmp_path / "m.npz")
    np.savez(tmp_path / "new.npz", *arrays)
    assert agreement(load(tmp_path / "m.npz").transform(tmp_path / "new.npz"), states) == 1


@pytest.mark.parametrize("header", [",frame,a,b\n", "index,Zeit (ns),a,b\n", ""])
def test_row_numbers_do_not_hide_the_seams_that_another_counter_shows(table, header):
    found = opened(table(header, rows("{},{},{},{}", range(N), np.arange(N) % 40, A, B)))
    assert_runs(found, np.split(np.c_[A, B], 3))


@pytest.mark.parametrize("header", ["a b\n", "# a b\n", "#! FIELDS a b\n"])
def test_without_times_a_repeated_header_begins_another_run(table, header):
    parts = [header + rows("{} {}", A, B, some=slice(n, n + 40)) for n in (0, 40, 80)]
    assert_runs(found := opened(table(*parts)), np.split(np.c_[A, B], 3))
    assert found.warned == {"runs-cut"}


@pytest.mark.parametrize("name", ["sim", "rep", "lifetime (ns)"])
def test_a_feature_may_be_named_like_a_run_or_a_time(table, name):
    found = opened(table(f"time,a,{name}\n", rows("{},{},{}", STEP, A, B)))
    assert_runs(found, [np.c_[A, B]])
    assert found.warned == set()


@pytest.mark.parametrize(("timestep", "doubted"), [("1 ps", True), ("5 ps", False), ("5ns", False)])
def test_the_timestep_of_a_thinned_table_must_be_the_longer_interval(table, timestep, doubted):
    times = np.r_[0:60, 60:360:5]
    found = opened(table("time a\n", rows("{} {}", times, A)), timestep=timestep)
    assert (found.lengths, "timestep-mismatch" in found.warned) == ([72], doubted)
