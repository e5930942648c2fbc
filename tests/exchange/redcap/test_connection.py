"""Replies that are not what was asked for, large projects, and private certificate authorities."""

import shutil
import socket
import subprocess
import threading
from contextlib import closing
from itertools import pairwise

import pytest
import redcap as pycap
import uvicorn
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response

from rits.client.connection import trusted_certificates
from rits.errors import Unavailable
from rits.exchange.redcap.api import Api
from rits.exchange.redcap.mapping import Redcap
from tests.support.designs import lacking
from tests.support.redcap import TOKEN
from tests.support.redcap_study import BASELINE, READY, alopecia_project, problems
from tests.support.servers import wait_until


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (HTMLResponse("<html><title>Sign in</title></html>"), "a web page titled 'Sign in'"),
        (JSONResponse({"error": "The server is offline"}), "200: The server is offline"),
        (JSONResponse({"error": f"Bad token {TOKEN}"}, 403), "403: Bad token …"),
        (Response(b"plain", headers={"Content-Encoding": "gzip"}), "could not be decoded"),
        (Response(b'[{"name": "Mu\xf1oz"}]'), "cut short or not in UTF-8"),
        (Response(b"[" * 100_000), "cut short or not in UTF-8"),
        (Response(b'<b>Warning</b>: low memory [{"age": "52"}]'), "but Warning : low memory"),
        (Response(b"", 500), "500: an empty reply"),
        (JSONResponse([1, 2]), "is not a table"),
        (RedirectResponse("/redcap/api/", 301), "moved to /redcap/api/"),
    ],
)
def test_a_strange_reply_stops_one_pass_and_is_explained(study, reply, cause):
    bridge = study.bridge()
    for content in ("project", "metadata", "record"):
        study.redcap.intercept = lambda form, asked=content: form["content"] == asked and reply
        stopped = bridge.sync().stopped
        assert (cause in stopped, "52" in stopped) == (True, False), stopped
    study.redcap.intercept = lambda form: None
    assert bridge.sync().stopped is None


@pytest.mark.parametrize("rows", [[], [{}]])
def test_an_empty_dictionary_is_explained(study, rows):
    study.redcap.intercept = lambda form: form["content"] == "metadata" and JSONResponse(rows)
    assert "description of the project is incomplete" in study.sync().stopped


def test_a_web_page_in_place_of_the_trial_stops_the_pass(study):
    study.redcap.app.add_route("/trial", lambda request: HTMLResponse("<html>Sign in</html>"))
    study.mapping["rits"]["url"] = study.mapping["redcap"]["url"].removesuffix("/api/")
    assert study.sync().stopped


def test_a_large_project_is_read_in_batches(study):
    for name in range(450):
        study.screen(str(name), eligible="1" if name == 449 else "0")
    outcome = study.sync()
    assert (outcome.records, problems(outcome), study.number("449")) == (450, {}, "1")
    exports = [form for form in study.redcap.requests if "age_years" in form.values()]
    assert [sum(key.startswith("records[") for key in form) for form in exports] == [
        200,
        200,
        50,
        1,
    ]


def test_requests_keep_their_distance_across_runs(study):
    settings = Redcap(**study.mapping["redcap"])
    for _ in range(2):
        with closing(Api(settings, TOKEN)) as api:
            api.table("project")
            api.table("metadata")
    assert min(later - earlier for earlier, later in pairwise(study.redcap.times)) > 60 / 600


@pytest.fixture
def hospital(tmp_path):
    """The address of a project whose certificate is its own authority, in tmp_path."""
    if not shutil.which("openssl"):
        lacking("openssl is not installed")
    for name in ("hospital", "other"):
        command = (
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes "
            f"-subj /CN={name} -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key "
            f"-out {name}.pem"
        )
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    subprocess.run(["openssl", "rehash", tmp_path], check=True, capture_output=True)
    files = {"ssl_keyfile": tmp_path / "hospital.key", "ssl_certfile": tmp_path / "hospital.pem"}
    config = uvicorn.Config(alopecia_project().app, log_config=None, ws="none", **files)
    server = uvicorn.Server(config)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        wait_until(lambda: server.started)
        trusted_certificates.cache_clear()
        yield Redcap(url=f"https://127.0.0.1:{listener.getsockname()[1]}/api/")
        trusted_certificates.cache_clear()
        server.should_exit = True
        thread.join()


def test_an_authority_in_the_systems_store_is_trusted(hospital, tmp_path, monkeypatch):
    # OpenSSL's store is this file and this folder. Left to itself, httpx would read only the file.
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "other.pem"))
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))
    with closing(Api(hospital, TOKEN)) as api:
        assert api.table("project")[0]["project_id"] == "42"


def test_an_unknown_authority_is_refused_with_the_remedy(hospital):
    with closing(Api(hospital, TOKEN)) as api, pytest.raises(Unavailable, match="trust store"):
        api.table("project")


def test_pycap_works_against_the_stand_in(study):
    project = pycap.Project(study.mapping["redcap"]["url"], TOKEN)
    row = {"record_id": "009", "redcap_event_name": BASELINE} | READY
    assert project.import_records([row]) == {"count": 1}
    study.sync()
    [found] = project.export_records(records=["009"], fields=["rand_number"])
    assert (found["rand_number"], project.is_longitudinal) == ("1", True)
    assert project.export_project_info()["project_id"] == 42
    assert len(project.export_repeating_instruments_events()) == len(project.export_dags()) == 2
    with pytest.raises(pycap.RedcapError):
        project.export_records(fields=["no_such_field"])
