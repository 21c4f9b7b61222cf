import pytest

from pumpamp import InputError
from pumpamp.files.atomic import replacing, write_text


def test_a_file_is_overwritten_only_when_asked(tmp_path):
    path = tmp_path / "report"
    write_text(path, "old")
    with pytest.raises(InputError, match="already exists"):
        write_text(path, "new")
    write_text(path, "µ\n", overwrite=True)
    assert path.read_bytes() == "µ\n".encode()


def test_an_interrupted_write_leaves_the_old_file_and_no_scratch(tmp_path):
    path = tmp_path / "report"
    write_text(path, "old")

    def interrupted():
        with replacing(path, overwrite=True) as scratch:
            scratch.write_bytes(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot write .*absent"):
        write_text(tmp_path / "absent" / "report", "text")
