import gzip
import tracemalloc

import numpy as np
import pandas
import pytest

from rgc_deeptime import InputError, Pipeline, RGCWarning
from rgc_deeptime.table_files import TableFile, _feature_tables
from tests.md.reading.opening import input_warnings
from tests.md.systems import SETTINGS, agreement, hops

N = 900
STATES = hops(N, 0)
NOISE = np.random.default_rng(1).normal(size=(3, N))
TIME = 0.5 * np.arange(N)
ANGLE = np.angle(np.exp(1j * (np.pi - 2 * STATES + 0.2 * NOISE[0]))).round(6)
LENGTH = (1 + 0.1 * NOISE[1]).round(6)
HEADER = "#! FIELDS time phi d1 {}\n#! SET min_phi -pi\n#! SET max_phi pi\n"


def rows(*columns, between=" "):
    return [between.join(f"{x:.6f}" for x in row) + "\n" for row in zip(*columns, strict=True)]


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(_feature_tables, "_BLOCK_CHARACTERS", 5000)


@pytest.fixture(scope="module")
def expected():
    return Pipeline(**SETTINGS).fit_fetch(np.column_stack([np.sin(ANGLE), np.cos(ANGLE), LENGTH]))


def assert_like(model, expected):
    np.testing.assert_allclose(model.tica.singular_values, expected.tica.singular_values, atol=1e-5)
    assert agreement(model.rgc.transform(model.dtrajs), [STATES]) == 1


@pytest.mark.parametrize("repeated", [1, 12])
def test_a_colvar_file_with_a_restart(tmp_path, expected, repeated):
    lines, header = rows(TIME, ANGLE, LENGTH), HEADER.format("")
    (path := tmp_path / "COLVAR").write_text(
        "".join([header, *lines[: 400 + repeated], header, *lines[400:]])
    )
    model = Pipeline(**SETTINGS | {"lag": "1 ps"}).fit_fetch(tmp_path)
    assert_like(model, expected)
    assert model.feature_names == ["sin phi", "cos phi", "d1"]
    assert (model.settings["timestep"], input_warnings(model)) == ("0.5 ps", [])
    np.testing.assert_array_equal(model.transform(path), model.rgc.transform(model.dtrajs)[0])
    np.testing.assert_array_equal(
        Pipeline(**model.settings | {"features": "dihedrals"}).fit_fetch(path).dtrajs, model.dtrajs
    )


def test_a_row_that_a_crash_cut_before_the_restart_is_left_out(tmp_path, expected):
    lines = rows(TIME, ANGLE, LENGTH)
    header = HEADER.format("")
    (tmp_path / "COLVAR").write_text(
        "".join([header, *lines[:400], " 200.0 1.", header, *lines[400:]])
    )
    with pytest.warns(RGCWarning, match="cut short by a restart"):
        assert_like(Pipeline(**SETTINGS).fit_fetch(tmp_path / "COLVAR"), expected)


def test_a_bias_is_no_feature_and_gets_a_warning(tmp_path, expected):
    lines = rows(TIME, ANGLE, LENGTH, TIME + NOISE[2], TIME**2)
    (tmp_path / "metad.out").write_text("".join([HEADER.format("m.bias m.work"), *lines]))
    with pytest.warns(RGCWarning, match="m.bias records a bias.*not physical"):
        assert_like(Pipeline(**SETTINGS).fit_fetch(tmp_path / "metad.out"), expected)


XVG = '# gmx\n@ xaxis  label "Time (ns)"\n@TYPE xy\n@ s0 legend "phi"\n@ s1 legend "d1"\n'
CSV = rows(TIME, ANGLE, LENGTH, between=",")
DIALECTS = {
    "a.xvg": ([XVG, *rows(TIME, np.degrees(ANGLE), LENGTH), "&\n"], "500 ps"),
    "a.dat": (["#Frame  phi  d1\n", *rows(1 + np.arange(N), np.degrees(ANGLE), LENGTH)], None),
    "a.csv": (["time (ps),phi,d1\n", *CSV], "0.5 ps"),
    "a.txt": (["# t phi d1\n", *rows(TIME, ANGLE, LENGTH)], None),
    "b.csv": (
        ["Time_ns;phi;d1\n", *(r.replace(",", ";").replace(".", ",") for r in CSV)],
        "500 ps",
    ),
    "c.csv": ([pandas.DataFrame({"run": "one", "phi": ANGLE, "d1": LENGTH}).to_csv()], None),
    "b.dat": (["time (ps) phi d1\n", *rows(TIME, ANGLE, LENGTH)], "0.5 ps"),
    "e.csv": (["time (ps),phi,d1,empty\n", *(r.replace("\n", ",\n") for r in CSV)], "0.5 ps"),
    "d.csv": (["phi,d1\n", *rows(ANGLE, LENGTH, between=",")], None),
}


@pytest.mark.parametrize("name", DIALECTS)
@pytest.mark.parametrize("form", ["plain", "packed", "utf-16"])
def test_tables_of_other_programs(tmp_path, expected, name, form):
    lines, timestep = DIALECTS[name]
    data = "".join(lines).encode("utf-16" if form == "utf-16" else "ascii")
    path = tmp_path / (name + ".gz" * (form == "packed"))
    path.write_bytes(gzip.compress(data) if form == "packed" else data)
    model = Pipeline(**SETTINGS, angles="phi").fit_fetch(path)
    assert_like(model, expected)
    assert model.feature_names == ["sin phi", "cos phi", "d1"]
    assert (model.settings["timestep"], input_warnings(model)) == (timestep, [])


@pytest.mark.parametrize("columns", ["phi,d1", "2-3", [2, "d?"]])
def test_columns_are_picked_and_found_by_name_in_each_file(tmp_path, expected, columns):
    frame = pandas.DataFrame({"time": TIME, "phi": ANGLE, "d1": LENGTH, "other": NOISE[2]})
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame[["d1", "phi"]].to_csv(tmp_path / "b.csv", index=False)
    model = Pipeline(**SETTINGS, columns=columns, angles=2).fit_fetch(tmp_path)
    np.testing.assert_array_equal(*model.dtrajs)
    np.testing.assert_allclose(model.tica.singular_values, expected.tica.singular_values)


def test_colvar_parts_are_joined(tmp_path, expected):
    lines = rows(TIME, ANGLE, LENGTH)
    for index, part in enumerate([lines[:501], lines[500:]]):
        (tmp_path / f"COLVAR.{index}").write_text("".join([HEADER.format(""), *part]))
    with pytest.warns(RGCWarning, match="--join-parts"):
        Pipeline(**SETTINGS).fit(tmp_path)
    assert_like(Pipeline(**SETTINGS, join_parts=True).fit_fetch(tmp_path), expected)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["t,phi,d1\n", *CSV], "phi span exactly one turn.*--angles"),
        (["t,phi,d1\n", *CSV[:300], *CSV[320:]], "a.csv jumps ahead at frame 300"),
        (["t,phi,d1\n", *CSV, "450.0,1."], "cut short in line 902"),
    ],
)
def test_doubtful_tables_get_a_warning(tmp_path, lines, message):
    (tmp_path / "a.csv").write_text("".join(lines))
    with pytest.warns(RGCWarning) as caught:
        Pipeline(**SETTINGS).fit(tmp_path)
    assert any(pandas.Series(str(each.message)).str.contains(message).all() for each in caught)


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        ([*CSV[:700], "350,nan,1\n"], {}, "line 701, column 2: 'nan' is not a finite"),
        ([*CSV[:700], "350,1\n", *CSV[701:]], {}, "line 701 .* has 2 cell"),
        (
            [HEADER.format(""), *CSV, "#! FIELDS time a b\n", *CSV],
            {},
            "no column 'phi' from line 905 on",
        ),
        (CSV, {"columns": "psi"}, "has 'psi', but the 3 columns"),
        (CSV, {"columns": "0"}, "numbers from 1"),
        (CSV, {"select": "protein"}, "select do not apply"),
        (["no numbers\n"], {}, "has no numbers"),
    ],
)
def test_bad_tables_are_refused(tmp_path, lines, settings, message):
    (tmp_path / "a.csv").write_text("".join(lines))
    with pytest.raises(InputError, match=message):
        Pipeline(2, **settings).fit(tmp_path)


def test_a_table_is_never_in_memory_whole(tmp_path):
    text = "".join(rows(*np.tile(NOISE, (7, 1))) * 10)
    (tmp_path / "a.dat.gz").write_bytes(gzip.compress(text.encode(), 1))
    table = TableFile.at(str(tmp_path / "a.dat.gz"))
    tracemalloc.start()
    n_rows = sum(len(block.values) for block in table.blocks([]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (n_rows, peak < len(text) / 3) == (10 * N, True)


def test_radians_among_degrees_get_a_warning(tmp_path):
    values = np.random.default_rng(0).normal(hops(600, 0)[:, None], 0.1, (600, 2)) * [60, 1]
    np.savetxt(tmp_path / "cv.csv", values, delimiter=",", header="phi,psi", comments="")
    with pytest.warns(RGCWarning, match="psi stay within 2π, but are read as degrees"):
        Pipeline(**SETTINGS, angles="phi,psi").fit_fetch(tmp_path / "cv.csv")


@pytest.mark.parametrize(("unit", "other"), [(1, 180 / np.pi), (180 / np.pi, 1)])
def test_a_file_with_its_angles_in_another_unit_is_named(tmp_path, unit, other):
    for name, factor in (("a.csv", unit), ("b.csv", other)):
        pandas.DataFrame({"phi": factor * ANGLE, "d1": LENGTH}).to_csv(tmp_path / name)
    model = Pipeline(**SETTINGS, angles="phi").fit_fetch(tmp_path / "a.csv")
    with pytest.warns(RGCWarning, match="b.csv: the values of phi"):
        model.transform(tmp_path / "b.csv")
    with pytest.warns(RGCWarning) as caught:
        Pipeline(**SETTINGS, angles="phi").fit(tmp_path)
    assert f"{'a' if unit == 1 else 'b'}.csv: the values of phi stay" in str(caught[0].message)


def test_a_data_frame_is_read_by_its_names(expected):
    frame = pandas.DataFrame({"Time (ps)": TIME, "run": "one", "phi": ANGLE, "d1": LENGTH})
    model = Pipeline(**SETTINGS, angles="phi").fit_fetch(frame)
    assert_like(model, expected)
    assert model.feature_names == ["sin phi", "cos phi", "d1"]
    assert model.settings["timestep"] == "0.5 ps"
    assert agreement([model.transform(frame[["d1", "phi"]])], [STATES]) == 1
    assert agreement(model.transform([frame, frame[:100]]), [STATES, STATES[:100]]) == 1
    with pytest.raises(InputError, match="has no column 'd1'"):
        model.transform(frame[["phi"]])
    with pytest.raises(InputError, match="row 7 .* of column 'd1' is not a finite"):
        model.transform(frame.assign(d1=np.where(np.arange(N) == 7, np.nan, LENGTH)))
