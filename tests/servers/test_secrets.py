"""Passwords in faulty addresses, and MySQL's TLS options."""

import subprocess
import traceback
from pathlib import Path
from urllib.parse import quote

import pytest

import forebear
import server_helpers
from forebear.cli import main
from table_helpers import ANIMALS, refusal, succeed

FAULTY = [
    '"postgresql://app:hunter2@db/shop"',
    "'mysql://app:hunter2@db/shop'",
    "DATABASE_URL=postgresql://app:hunter2@db/shop",
    "export DATABASE_URL='mysql://app:hunter2@db'",
    "postgresql:/app:hunter2@db/shop",
    "postgresql//app:hunter2@db/shop",
    "postgresql:app:hunter2@db",
    "://app:hunter2@db/shop",
    "app:hunter2@db/shop",
    "u:hunter2@db/shop",
    "app:hunter2@/shop",
    "app:hunter2@db",
    "pg:/app:hunter2@db",
    "Server=db;Pass=hunter2",
    "host: db, password: hunter2",
    '{"host": "db", "password": "hunter2"}',
    "app:hunter2@tcp(db:3306)/shop",
    "Host=db;Username=app;Password=hunter2",
    "Server=db;Uid=app;Pwd=hunter2",
    "host=db password = hunter2",
    "postgresql:/db/shop?password=hunter2",
    "postgresql://db/shop&password=hunter2",
    "postgresql://db/shop?sslmode=require;Password=hunter2",
    "postgresql://app;hunter2@db/shop",
]


@pytest.mark.parametrize("address", FAULTY)
def test_a_faulty_address_is_not_quoted(address, tmp_path, capsys):
    Path("t.csv").write_text(ANIMALS)
    with pytest.raises(forebear.ForebearError, match="a URL is written") as caught:
        forebear.read(address)
    said = traceback.format_exception(caught.value)
    for command in (
        ["audit"],
        ["repair", "t.csv", "-o"],
        ["label", "t.csv", "-o"],
        ["update", "t.csv"],
    ):
        said.append(refusal(*command, address))
    for usage in [address], ["info", "t.csv", address], ["info", "t.csv", f"--format={address}"]:
        with pytest.raises(SystemExit):
            main(usage)
    assert "hunter2" not in "".join(said) + capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]


@pytest.mark.parametrize(
    "flags", [["--password", "hunter2"], ["--password=hunter2"], ["-phunter2"]]
)
def test_nor_is_another_programs_flag_for_a_password(flags, capsys):
    with pytest.raises(SystemExit):
        main(["audit", "t.csv", *flags])
    assert "hunter2" not in capsys.readouterr().err


def test_names_that_only_look_like_addresses():
    ids = ["mailto:ann@example.org", "https://example.org/a", "pkg:npm/left@1.0", "ann@example.org"]
    Path("password=x.csv").write_text("id,parent\ntop,\n" + "".join(f"{x},top\n" for x in ids))
    succeed("label", "password=x.csv", "-o", "labels.csv")
    assert {succeed("query", "labels.csv", "top", each) for each in ids} == {"true\n"}


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A server with TLS, whose user `holder` must show a certificate; and the files' folder."""
    folder = tmp_path_factory.mktemp("tls")
    for name in "right", "wrong":
        (folder / name).mkdir()
        files = f"-keyout {name}.key -out {name}/ca.pem -subj /CN={name}"
        for command in f"req -x509 -newkey rsa:2048 -nodes {files}", f"rehash {name}":
            subprocess.run(
                ["openssl", *command.split()], cwd=folder, check=True, capture_output=True
            )
    own = {"ca": "right/ca.pem", "cert": "right/ca.pem", "key": "right.key"}
    settings = [f"--ssl-{key}={folder / file}" for key, file in own.items()]
    with server_helpers.start_mysql(*settings) as server:
        server.create()
        server.run("CREATE USER holder REQUIRE X509")
        server.run("GRANT SELECT ON t TO holder")
        yield server, folder


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("ssl-capath={}/right", None),
        ("ssl-capath={}/wrong", "certificate verify failed"),
        ("loose_SSL_CA={}/wrong/ca.pem\nssl-mode=PREFERRED", "certificate verify failed"),
        ("ssl-ca={}/right/ca.pem\nssl-verify-server-cert", "certificate verify failed"),
        ("ssl-verify-server-cert=yes", "certificate verify failed"),
        ("tls-version=TLSv1.2", None),
        ("tls-version=TLSv1.1", "tls-version cannot be obeyed"),
        ("ssl-cipher=NONESUCH", "cipher"),
        ("ssl-crl={}/revoked.pem", "ssl-crl cannot be obeyed"),
        ("ssl-fp=00:11", "ssl-fp cannot be obeyed"),
        ("ssl-key={}/right.key", "ssl-key cannot be obeyed"),
    ],
)
def test_a_tls_option_is_obeyed_or_refused(secure, options, complaint):
    server, folder = secure
    Path(".my.cnf").write_text(f"[client]\n{options.format(folder)}\n")
    if complaint is None:
        succeed("info", server.url())
    else:
        assert complaint in refusal("info", server.url())
    succeed("info", f"{server.url()}&ssl_mode=DISABLED")


def test_a_certificate_is_shown_when_tls_is_only_preferred(secure):
    server, folder = secure
    url = f"{server.url('holder')}&ssl_mode=PREFERRED"
    assert "denied" in refusal("info", url)
    files = quote(str(folder))
    succeed("info", f"{url}&ssl_cert={files}/right/ca.pem&ssl_key={files}/right.key")


def test_a_tls_option_that_cannot_be_read_is_not_dropped(secure):
    server, folder = secure
    Path(".my.cnf").write_text(f"[client]\nssl-ca: {folder}/wrong/ca.pem\n")
    assert "NAME=VALUE" in refusal("info", server.url())
