import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rgc_deeptime import InputError
from rgc_deeptime.table_files import _opening as _open
from rgc_deeptime.table_files._numpy_files import read_npz

ARRAYS = {
    "a2": np.asfortranarray(np.arange(6.0).reshape(2, 3)),
    "a10": np.array(7),
    "empty": np.zeros((0, 3)),
    "names": np.array(["é", "µs"]),
    "unit": np.array(""),
}


def archive(save=np.savez, **arrays):
    stream = io.BytesIO()
    save(stream, **arrays)
    return stream.getvalue()


def claiming(shape, descr="<f8"):
    stream = io.BytesIO()
    header = {"descr": descr, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, header)
    return stream.getvalue()


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as file:
        file.writestr(name, content)
    return stream.getvalue()


def assert_intact(arrays):
    assert list(arrays) == list(ARRAYS)
    for name, array in ARRAYS.items():
        np.testing.assert_array_equal(arrays[name], array, strict=True)


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_arrays_come_back_in_natural_order(write, save, pack):
    assert_intact(read_npz(write(pack(archive(save, **dict(reversed(ARRAYS.items())))))))


def test_objects_are_never_unpickled(write, tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    with pytest.raises(InputError, match=r"'x' holds Python objects.*numpy\.savez"):
        read_npz(write(archive(x=np.array([Marker()]))))
    assert not (tmp_path / "unpickled").exists()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not an .npz"),
        (archive(x=[1])[:-30], "cut short"),
        (zipped("x.npy", claiming((10**9,))), "claims 8,000,000,000 bytes but has 0"),
        (zipped("x.npy", claiming((10**6, 10**6))), "limit of 16 GiB"),
        (zipped("x.npy", claiming((10**9,), "<U0")), "claims"),
        (zipped("x.npy", claiming((1,)) + bytes(16)), "8 bytes follow"),
        (zipped("xl/workbook.xml", b"<a/>"), "export the sheet as CSV"),
        (archive(x=[1], y=[2]).replace(b"y.npy", b"x.npy"), "2 entries but has 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(write, content, message):
    with pytest.raises(InputError, match=f"input: .*{message}"):
        read_npz(write(content))


def test_a_damaged_directory_cannot_hide_an_array(write):
    content = bytearray(archive(x=[1], y=[2]))
    content[content.index(b"PK\x01\x02") + 32] = 200  # The length of the first entry's comment.
    with pytest.raises(InputError, match="damaged"):
        read_npz(write(content))


def test_a_zip_entry_cannot_claim_more_than_it_holds(write):
    content = bytearray(archive(np.savez_compressed, x=[1]))
    content[content.index(b"PK\x01\x02") + 27] = 0x70  # The top byte of the unpacked size.
    with pytest.raises(InputError, match="more bytes than it can hold"):
        read_npz(write(content))


def test_the_limit_is_on_all_entries_together(write, monkeypatch):
    monkeypatch.setattr(_open, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="over the limit"):
        read_npz(write(archive(np.savez_compressed, x=np.zeros(1000), y=np.zeros(1000))))


def test_missing_files_and_folders_are_named(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot be read"):
            read_npz(path)


@settings(max_examples=400)
@given(st.sampled_from([np.savez, np.savez_compressed]), st.data())
def test_a_mutated_archive_is_intact_or_refused(write, save, data):
    content = bytearray(archive(save, **ARRAYS))
    at = data.draw(st.integers(0, len(content) - 1))
    content[at : at + data.draw(st.sampled_from([0, 1, 1, 4, 9999]))] = data.draw(
        st.binary(max_size=4)
    )
    try:
        arrays = read_npz(write(content))
    except InputError:
        return
    assert_intact(arrays)
