"""A slash does not make text a list of paths."""

import pytest

from reader_helpers import read, refusal


@pytest.mark.parametrize(
    "text",
    [
        "Bring tea and/or cake\nSee you there\n",
        "Read/write access is needed.\nAsk him/her first.\n",
        "2024/01/02\n2024/01/03\n2024/02/01\n",
        "1/2/2024\n1/3/2024\n2/1/2024\n",
        "Name: demo\nType: text/plain\nHome: docs/index\n",
    ],
)
def test_other_text_needs_the_flag(text):
    assert "--format" in refusal(text)
    assert len(read(text, format="paths")) > 2


@pytest.mark.parametrize(
    ("text", "parents"),
    [
        ("2024\n2024/01\n2024/01/02\n2024/01/03\n", [-1, 0, 1, 1]),
        ("2024/01/02/a.jpg\n2024/01/02/b.jpg\n", [-1, 0, 1, 2, 2]),
        ("My Files/a.txt\nold stuff/notes\n", [-1, 0, -1, 2]),
        ("Dune: Two/a.mkv\nDune: Two/b.srt\n", [-1, 0, 0]),
    ],
)
def test_paths_that_resemble_it_are_read(text, parents):
    assert read(text).parents.tolist() == parents
