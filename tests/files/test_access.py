"""Files that the system refuses. Windows' errors and a user's lack of permission are mocked."""

import errno
import os
import stat
import zipfile
from pathlib import Path

import pytest

from quotamatch.files.load import load
from quotamatch.files.write.atomic import check_writable, write_text
from tests.files.samples import TABLES, refusal, save, save_xlsx


def deny(monkeypatch, owner, function, name, winerror=None):
    """Make calls on a file of this name fail as they do on Windows while Excel has it open."""
    usual = getattr(owner, function)

    def call(*arguments, **options):
        if any(isinstance(each, Path) and each.name.startswith(name) for each in arguments):
            error = PermissionError(errno.EACCES, "Access is denied")
            error.winerror = winerror
            raise error
        return usual(*arguments, **options)

    monkeypatch.setattr(owner, function, call)


@pytest.mark.parametrize(("winerror", "said"), [(None, "If it is open in Excel"), (32, ": it is open in Excel")])
def test_an_input_that_is_open_in_excel(tmp_path, monkeypatch, winerror, said):
    folder, book = save(tmp_path, **TABLES), save_xlsx(tmp_path / "market.xlsx", TABLES)
    deny(monkeypatch, Path, "open", "students.csv", winerror)
    deny(monkeypatch, zipfile, "ZipFile", "market.xlsx", winerror)
    for market, file in ((folder, folder / "students.csv"), (book, book)):
        message = refusal(load, market)
        assert message.startswith(f"Cannot read {file}") and said in message and "try again" in message


def test_an_output_that_is_open_in_excel(tmp_path, monkeypatch):
    (path := tmp_path / "out.csv").write_text("old")
    with monkeypatch.context() as patch:
        deny(patch, Path, "open", "out.csv")
        assert "If it is open in Excel or another program, close it" in refusal(check_writable, path)
    # It may also be opened while the work goes on.
    deny(monkeypatch, Path, "replace", "out.csv", 5)
    assert "If it is open in Excel or another program, close it" in refusal(write_text, path, "new")
    assert (os.listdir(tmp_path), path.read_text()) == (["out.csv"], "old")


def test_each_cause_is_named_and_nothing_is_left(tmp_path, monkeypatch):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "kept.csv").touch(stat.S_IRUSR)
    assert "it is a folder" in refusal(check_writable, tmp_path / "folder.csv")
    assert "Cannot write" in refusal(check_writable, tmp_path / ("x" * 300 + ".csv"))
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "the file is read-only" in refusal(check_writable, tmp_path / "kept.csv")
    deny(monkeypatch, Path, "touch", ".quotamatch")
    assert f"you may not make files in the folder {tmp_path}" in refusal(check_writable, tmp_path / "new.csv")
    assert sorted(os.listdir(tmp_path)) == ["folder.csv", "kept.csv"]


def test_trying_an_output_changes_nothing(tmp_path):
    (old := tmp_path / "old.csv").write_text("old")
    os.utime(old, (1e9, 1e9))
    check_writable(old)
    check_writable(tmp_path / "new.csv")
    assert (os.listdir(tmp_path), old.read_text(), old.stat().st_mtime) == (["old.csv"], "old", 1e9)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX owners")
def test_the_file_of_another_user_is_replaced_unless_the_folder_is_sticky(tmp_path, monkeypatch):
    (path := tmp_path / "theirs.csv").touch()
    monkeypatch.setattr(os, "geteuid", lambda: path.stat().st_uid + 1)
    deny(monkeypatch, Path, "open", "theirs.csv")
    check_writable(path)
    tmp_path.chmod(0o1777)
    assert "permission is denied" in refusal(check_writable, path)
