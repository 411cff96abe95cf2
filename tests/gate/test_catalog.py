import pytest

from forebear import schemes
from forebear.cli import main
from forebear_proofs import lock
from forebear_proofs.claims import Settings
from forebear_proofs.gate.plan import plan
from forebear_proofs.gate.request import PROFILES, Request


def test_the_committed_lock_is_current(tmp_path):
    (tmp_path / "now").write_bytes(lock.BUILT_IN.read_bytes())
    assert main(["verify", "--write-lock", str(tmp_path / "now")]) == 0
    assert (tmp_path / "now").read_bytes() == lock.BUILT_IN.read_bytes()


@pytest.mark.parametrize("profile", ["quick", "full"])
def test_the_committed_lock_has_counted_every_claim(profile):
    section = lock.read(lock.BUILT_IN, profile).section
    uncounted = [name for own in section.values() for name in own if "ran" not in own[name]]
    assert not uncounted, "renew it with --write-lock and --count"


@pytest.mark.parametrize("profile", PROFILES)
def test_the_whole_gate_is_sound_before_it_runs(profile):
    outline = plan(Request(Settings(profile=profile))).outline
    assert outline.header["problems"] == outline.header["partial"] == []
    kinds = "exhaustive", "exhaustive.ordered", "fuzz", "codec", "marker.all-trees", "theorem"
    kinds += ("large", "faults")
    promised = {f"{name}.{kind}" for name in schemes.NAMES for kind in kinds}
    promised |= {"fk.lpo-decodes.bounded", "fk.lpo-decodes.all-trees"}
    assert promised <= {heading["id"] for heading in outline.claims}


def test_a_crash_in_stating_the_proofs_fails_the_gate_and_cannot_be_locked(monkeypatch, tmp_path):
    monkeypatch.setattr("forebear_proofs.schemes.claims.claims_for", lambda *_: 1 / 0)
    [part] = plan(Request(schemes=("fk",))).parts["fk.unstated"].values()
    assert part().status == "error"
    assert main(["verify", "--write-lock", str(tmp_path / "now")]) == 2
    assert not (tmp_path / "now").exists()
