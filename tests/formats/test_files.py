import os
from pathlib import Path

import pytest

from _ngrc.errors import UserError, printable
from _ngrc.formats.files import discard_drafts, file_digest, read_json, write_atomically


def test_writing_makes_folders_and_leaves_nothing_else(tmp_path):
    target = tmp_path / "a" / ("é" * 125 + ".json")
    write_atomically(target, "één\r\n")
    assert target.read_bytes() == "één\r\n".encode()
    assert list(target.parent.iterdir()) == [target]


def test_a_write_that_is_interrupted_keeps_the_old_file(tmp_path):
    target = tmp_path / "a.json"
    target.write_text("old")

    def stop_halfway():
        yield "ne"
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_atomically(target, stop_halfway())
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a.json": "old"}


def test_writing_keeps_a_link_and_the_mode(tmp_path):
    target, link = tmp_path / "a", tmp_path / "link"
    target.touch(0o600)
    link.symlink_to(target)
    write_atomically(link, "new")
    assert (link.is_symlink(), target.read_text(), target.stat().st_mode & 0o777) == (True, "new", 0o600)


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UserError, match="file: is a file, where a folder is needed"):
        write_atomically(tmp_path / "file" / "a", "")
    with pytest.raises(UserError, match="cannot write it: is a directory"):
        write_atomically(tmp_path, "")


def test_only_the_drafts_of_the_given_files_are_discarded(tmp_path, monkeypatch):
    with monkeypatch.context() as killed:
        killed.setattr(Path, "replace", lambda *_: None)
        killed.setattr(Path, "unlink", lambda *_, **__: None)
        write_atomically(tmp_path / "ours.json", "")
        write_atomically(tmp_path / "theirs.json", "")
    (tmp_path / "ours.json").touch()
    discard_drafts(tmp_path, {"ours.json"})
    draft, kept = sorted(os.listdir(tmp_path))
    assert draft.startswith(".theirs.json.")
    assert kept == "ours.json"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "a.json").write_text('{"é":\r\n\t1}', encoding)
    assert read_json(tmp_path / "a.json") == {"é": 1}


def test_a_digest_follows_the_content(tmp_path):
    path = tmp_path / "a"
    digests = []
    for content in ("one", "two", "one"):
        path.write_text(content)
        digests.append(file_digest(path))
    assert digests[0] == digests[2] != digests[1]
    assert file_digest(tmp_path / "missing") is None


def test_controls_are_spelled_out():
    assert printable("é\x1b[2J\n\udcff") == "é\\x1b[2J\\n\\udcff"
