"""What a reader assumes or skips reaches a Python caller as a warning."""

import pytest

from kreisslib.io import FileWarning, load_matrix


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("Matrix (x 1e-3)\n-1,2\n0,-3\n", "line 1 was skipped"),
        ("-1,2\n0,-3\nin units of 10^3\n", "line 3 was skipped"),
        ("1 1 -1\n1 2 5\n2 2 -2\n", "read as 3 by 3"),
    ],
)
def test_note_is_a_warning(tmp_path, text, note):
    (path := tmp_path / "m.txt").write_text(text)
    with pytest.warns(FileWarning, match=note):
        load_matrix(path)


def test_mistyped_row_is_no_footnote(tmp_path):
    (path := tmp_path / "m.csv").write_text("-1,2\n0,-3\n4,5.O\n")
    with pytest.raises(ValueError, match="line 3"):
        load_matrix(path)
