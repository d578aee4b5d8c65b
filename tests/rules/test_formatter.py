import codecs
import stat

import pytest

from regiolog import rules
from regiolog.rules.formatting import formatter
from regiolog.rules.source import Source
from support.village import regiolog

MESSY = """

# Roofs.
   use   colour - frames
param   least=5m²   # the least
param tolerance = -3%  # another
let odd (r)=-(area(r)+1 m2)/ -2*( 3 )
class roof color “#fff000”



rule short: roof(r) if not(odd(r)>2)
rule long "Among houses": roof(b) if trees(a) and adjacent(a, b) and right_angles(b) >= 2 and \
count(n: adjacent(b, n) and roof(n) and area(n) > 20 m2 and rectangularity(n) > 0.5 and \
not trees(n) and odd(n) > 1) >= 3
rule signs:
  roof(r) if weigh(rises(3,5)): +2 solidity(part(r)) is high "it is solid" -1.5 dark(r) "it is dark"

   # Shadows.
   +1 casts_shadow(r) and relative(lightness(part(r))) rises(-15, 20) \
"there is shadow on the side away from the sun"
   # +1 old(r)
test "Short": given area(a)=5 m2 expect roof(a)
test "Tall": given area(a)=5 m2
  expect roof(a)"""

NEAT = """\
# Roofs.
use colour-frames
param least = 5 m2      # the least
param tolerance = -3 %  # another
let odd(r) = -(area(r) + 1 m2) / -2 * (3)
class roof color "#fff000"

rule short: roof(r) if not (odd(r) > 2)
rule long "Among houses":
    roof(b) if trees(a) and adjacent(a, b) and right_angles(b) >= 2
        and count(n: adjacent(b, n) and roof(n) and area(n) > 20 m2 and rectangularity(n) > 0.5
            and not trees(n) and odd(n) > 1) >= 3
rule signs:
    roof(r) if weigh(rises(3, 5)):
        +2   solidity(part(r)) is high  "it is solid"
        -1.5 dark(r)                    "it is dark"

        # Shadows.
        +1   casts_shadow(r) and relative(lightness(part(r))) rises(-15, 20)
                                        "there is shadow on the side away from the sun"
        # +1 old(r)
test "Short": given area(a) = 5 m2 expect roof(a)
test "Tall":
    given area(a) = 5 m2
    expect roof(a)
"""


def formatted(text):
    return formatter.formatted(Source("<text>", text))


def test_a_messy_file_becomes_neat_and_stays_so():
    assert formatted(MESSY) == NEAT
    assert formatted(NEAT) == NEAT


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("", ""),
        ("  # alone", "# alone\n"),
        ("let x = max(2,0,5)", "let x = max(2, 0, 5)\n"),
        ("let x = max(2,  0,5)", "let x = max(2, 0,5)\n"),
        (
            'let x = weigh(rises(0, 1)): +1 a\n"b"',
            'let x = weigh(rises(0, 1)):\n    +1 a  "b"\n',
        ),
        ("let x = 3 ≥ 2×1", "let x = 3 >= 2 * 1\n"),
        ("param x = 'a \"b\"'", "param x = 'a \"b\"'\n"),
        ("let x = f(  # why\n1,\n2\n)", "let x = f(  # why\n    1,\n    2\n)\n"),
        (
            "rule a: b(r) if (c(r)\nor d(r))\nand e(r)",
            "rule a: b(r) if (c(r)\n        or d(r))\n    and e(r)\n",
        ),
    ],
)
def test_spacing(written, expected):
    assert formatted(written) == expected


@pytest.mark.parametrize("name", rules.shipped())
def test_a_shipped_rulebook_is_formatted(name):
    assert regiolog("fmt", "--check", name).code == 0, f"run: regiolog fmt {name}"


@pytest.mark.parametrize(
    ("mark", "encoding", "ending"),
    [
        (b"", "utf-8", "\n"),
        (codecs.BOM_UTF8, "utf-8", "\r\n"),
        (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
        (b"", "cp1252", "\r"),
    ],
)
def test_a_file_is_written_back_as_it_was_saved(tmp_path, mark, encoding, ending):
    path = tmp_path / "forêt.rules"
    before = mark + f"# é{ending}class   forêt{ending}".encode(encoding)
    path.write_bytes(before)
    path.chmod(0o640)
    mode = stat.S_IMODE(path.stat().st_mode)
    assert regiolog("fmt", "--check", path).code == 1
    assert path.read_bytes() == before
    assert regiolog("fmt", path).code == 0
    assert path.read_bytes() == mark + f"# é{ending}class forêt{ending}".encode(encoding)
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [(b"class  a\nrule : x", 1, "E103"), (b"class  a # \x81", 2, "unknown encoding")],
)
def test_a_file_that_cannot_be_formatted_is_left_alone(tmp_path, data, code, words):
    bad, good = tmp_path / "bad.rules", tmp_path / "good.rules"
    bad.write_bytes(data)
    good.write_text("class  b")
    ended = regiolog("fmt", bad, good)
    assert (ended.code, bad.read_bytes(), good.read_text()) == (code, data, "class b\n")
    assert words in ended.out + ended.err


@pytest.mark.parametrize("wrong", ["param x = 2 # a\n", "param x = 1\n"])
def test_a_change_of_meaning_or_a_lost_comment_is_caught(tmp_path, monkeypatch, wrong):
    path = tmp_path / "a.rules"
    path.write_text("param x=1 # a")
    monkeypatch.setattr(formatter, "set_lines", lambda pieces: wrong)
    assert regiolog("fmt", path).code == 2
    assert path.read_text() == "param x=1 # a"
