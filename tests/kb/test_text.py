import pytest

from regiolog.kb.errors import RegiologError, RegiologWarning
from regiolog.kb.text import decode, read_text

WESTERN, CYRILLIC = "größe;café “été” 5 m²\n", "image;место\nа.tif;Здание у реки\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
@pytest.mark.parametrize("text", [WESTERN, CYRILLIC])
def test_unicode_is_read_with_or_without_a_mark(text, encoding):
    assert decode(text.replace("\n", "\r\n").encode(encoding)) == text


def test_western_and_cyrillic_code_pages_are_told_apart():
    assert decode(WESTERN.encode("cp1252")) == WESTERN
    assert decode(CYRILLIC.encode("cp1251")) == CYRILLIC


def test_a_file_over_the_limit_is_refused(tmp_path):
    (tmp_path / "a.txt").write_text("four")
    assert read_text(tmp_path / "a.txt", 4) == "four"
    with pytest.raises(RegiologError, match="limit of 3 bytes"):
        read_text(tmp_path / "a.txt", 3)


def test_a_damaged_byte_does_not_turn_utf8_into_a_code_page():
    assert decode("forêt, très ".encode() + b"\xeb") == "forêt, très \ufffd"
    assert decode("„groß“".encode("cp1252")) == "„groß“"


@pytest.mark.parametrize(
    ("word", "encoding"), [("建筑", "gbk"), ("建物", "shift_jis"), ("łąka", "cp1250")]
)
def test_a_guessed_code_page_is_warned_of(tmp_path, word, encoding):
    (tmp_path / "a.txt").write_bytes(f"class {word}".encode(encoding))
    with pytest.warns(RegiologWarning, match="save the file as UTF-8"):
        read_text(tmp_path / "a.txt")


def test_punctuation_in_a_code_page_needs_no_warning(tmp_path, recwarn):
    (tmp_path / "a.txt").write_bytes("“roof” 5 m²".encode("cp1252"))
    assert read_text(tmp_path / "a.txt") == "“roof” 5 m²"
    assert not recwarn
