"""A lock keeps all that a claim promises, and a plan falls short of it just when it should."""

import dataclasses
import itertools
import json

import pytest

from forebear.errors import ForebearError
from forebear_proofs import lock
from forebear_proofs.claims import Claim

CLAIM = Claim(
    "toy.a", "fuzz", "", "n ≤ 5", {"nodes": 5}, list, ("toy.b",), {"depth": 3}, {1: 2, 8: 6}
)
BARE = Claim("toy.b", "smt", "", "all", {}, list)
LOCKED = {
    "method": "fuzz", "bounds": {"nodes": 5}, "scope": "n ≤ 5", "uses": ["toy.b"],
    "limits": {"depth": 3}, "bits": {"1": 2, "8": 6},
}  # fmt: skip
LOCKED_BARE = {"method": "smt", "bounds": {}, "scope": "all", "uses": []}


def test_a_lock_has_one_line_a_claim_and_reads_back(tmp_path):
    lock.write(path := tmp_path / "lock", {"quick": {"toy": [CLAIM, BARE]}}, {})
    entries = {"toy.a": LOCKED | {"statements": []}, "toy.b": LOCKED_BARE | {"statements": []}}
    assert lock.read(path, "quick") == ({"toy": entries}, True)
    assert path.read_text(encoding="utf-8").splitlines() == [
        "{",
        '  "format": 4,',
        '  "quick": {',
        '    "toy": {',
        f'      "toy.a": {json.dumps(LOCKED, ensure_ascii=False)},',
        f'      "toy.b": {json.dumps(LOCKED_BARE)}',
        "    }",
        "  },",
        '  "statements": {}',
        "}",
    ]


def test_a_count_is_kept_until_it_is_counted_again_or_the_bounds_change(tmp_path):
    def counted(claim, counts):
        lock.write(path, {"quick": {"toy": [claim], "other": [BARE]}}, counts)
        return lock.read(path, "quick").section["toy"]["toy.a"].get("ran")

    (path := tmp_path / "lock").write_text("damaged")
    assert counted(CLAIM, {}) is None
    assert counted(CLAIM, {"quick": {"toy.a": {"cases": 4}}}) == {"cases": 4}
    assert counted(CLAIM, {"quick": {"toy.a": {"cases": 3}}}) == {"cases": 3}
    assert counted(CLAIM, {}) == {"cases": 3}
    assert counted(dataclasses.replace(CLAIM, bounds={"nodes": 6}), {}) is None


def test_what_is_no_file_is_not_read_for_its_counts(tmp_path, monkeypatch):
    """Reading a pipe would never end."""
    monkeypatch.setattr(lock, "read", lambda *_: pytest.fail("it was read"))
    monkeypatch.setattr("forebear.atomic.write_text", lambda *_: None)
    lock.write(tmp_path, {"quick": {"toy": [CLAIM]}}, {})


def test_only_a_lock_of_the_first_format_knows_no_limits(tmp_path):
    for number in 1, 2, 3:
        (tmp_path / "lock").write_text(json.dumps({"format": number, "full": {}}))
        assert lock.read(tmp_path / "lock", "full") == ({}, number > 1)
    assert lock.Lock({}).knows_limits
    assert lock.read(lock.BUILT_IN, "full").section["fk"]


def test_a_damaged_lock_is_refused(tmp_path):
    entries = [[], {}, LOCKED | {"method": 1}, LOCKED | {"uses": ["a", 1]}]
    for key, value in itertools.product(
        ("bounds", "limits", "bits", "ran"), ([], {"a": 1, "b": ""})
    ):
        entries.append(LOCKED | {key: value})
    sections = [None, [], {"a": {}, "b": []}, *({"toy": {"toy.a": each}} for each in entries)]
    contents = [[], *({"format": number, "full": {}} for number in (0, 4, None))]
    contents += [{"format": 4, "full": each} for each in sections]
    with pytest.raises(ForebearError, match="cannot read"):
        lock.read(tmp_path / "lock", "full")
    for text in ["", "[" * 100_000, *map(json.dumps, contents)]:
        (tmp_path / "lock").write_text(text)
        with pytest.raises(ForebearError):
            lock.read(tmp_path / "lock", "full")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({}, None),
        ({"bounds": {"nodes": 6, "more": 0}, "uses": ("toy.b", "toy.c")}, None),
        ({"limits": {"depth": 4}, "bits": {1: 1, 8: 6, 9: 99}}, None),
        ({"limits": {}}, None),
        ({"method": "smt"}, "locked as fuzz"),
        ({"bounds": {"nodes": 4}}, "nodes is 4, but locked at 5"),
        ({"bounds": {}}, "nodes is missing,"),
        ({"limits": {"depth": 2}}, "max_depth is 2, but locked at 3"),
        ({"limits": {"children": 9}}, "max_children is 9, but locked with no limit"),
        ({"limits": {"roots": 1}}, "single_root is set"),
        ({"bits": {}}, "toy is locked as claiming bits"),
        ({"bits": {1: 3, 8: 7}}, "toy claims less than locked: bits(1) is 3, but locked at 2"),
        ({"uses": ()}, "resting on toy.b"),
    ],
)
def test_only_a_narrower_claim_falls_short(change, said):
    found = lock.shortfalls(dataclasses.replace(CLAIM, **change), LOCKED)
    assert [said in each for each in found] == [True] * bool(said)


def test_a_claim_with_no_width_or_one_root_may_stay_so():
    rooted = dataclasses.replace(BARE, limits={"roots": 1})
    assert not list(lock.shortfalls(rooted, LOCKED_BARE | {"limits": {"roots": 1}}))
