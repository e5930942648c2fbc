"""The outbox and its sender, against a real mail server."""

import os
import re
import smtplib
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
from aiosmtpd.smtp import AuthResult

from rits.accounts import records, sessions
from rits.errors import Invalid
from rits.mail import outbox, smtp
from rits.mail.outbox import Mail, enqueue
from rits.mail.sender import send_due
from rits.store.backup import back_up
from rits.store.settings import read_settings
from rits.trial.access.grants import remove_role
from tests.support.mail import Hanging, MailServer, self_signed
from tests.support.people import invited, secret_of
from tests.support.servers import Server, open_database, restore, wait_until
from tests.support.trials import Trial, ok, served

ADA = "ada@example.org"


@pytest.fixture
def server():
    return MailServer()


@pytest.fixture
def database(new_url, server):
    with open_database(new_url(), **server.settings()) as database:
        yield database


def queue(database, address=ADA, name=None, subject="Hello"):
    with database.write() as connection:
        enqueue(connection, Mail(address, name, subject, "Text\n.\nå\n"))


def waiting(database):
    with database.read() as connection:
        return outbox.waiting(connection)


def test_a_mail_is_committed_with_its_cause_or_not_at_all(database):
    with pytest.raises(Invalid):
        invited(Trial(database, None), ADA, "admin")
    with pytest.raises(ZeroDivisionError), database.write() as connection:  # noqa: PT012
        enqueue(connection, Mail(ADA, None, "Hello", "Text"))
        raise ZeroDivisionError
    assert waiting(database) == []


def test_mail_waits_for_a_server_that_is_down_and_several_senders_send_it_once(database, server):
    for number in range(12):
        queue(database, subject=f"Mail {number}")
    with pytest.raises(ConnectionError):
        send_due(database)
    assert {each.problem for each in waiting(database)} == {"ConnectionRefusedError"}
    with server, ThreadPoolExecutor(3) as pool:
        list(pool.map(send_due, [database] * 3))
    assert sorted(int(each["Subject"][5:]) for each in server.to(ADA)) == list(range(12))
    assert waiting(database) == []


def test_a_refused_mail_is_kept_and_holds_up_no_other(database, server, expire, caplog):
    server.refused.add("gone@example.org")
    queue(database, "gone@example.org")
    queue(database)
    with server:
        send_due(database)
        assert [each.problem for each in waiting(database)] == ["SMTPRecipientsRefused 550"]
        assert server.to(ADA)
        server.refused.clear()
        expire(Trial(database, None), "outbox", "due_at")
        send_due(database)
    assert server.to("gone@example.org")
    assert "gone@" not in str([vars(each) for each in caplog.records])


@pytest.mark.parametrize(
    "name",
    [
        "Ada\r\nBcc: spy@example.org",
        'Ada" <spy@example.org>, "Eve',
        "=?utf-8?q?Ada=0D=0ABcc:_spy@example.org?=",
        "Åsa\u2028Ødegård, 李 (dr.)",
    ],
)
def test_names_stay_text_in_headers(office, mail, name):
    address = f"named{len(mail.received)}@example.org"
    queue(office.database, address, name, name)
    message = mail.wait_for(address)
    [to] = message["To"].addresses
    assert (to.addr_spec, message["Bcc"]) == (address, None)
    for text in (to.display_name, message["Subject"]):
        assert "".join(text.split()) == "".join(name.split())
    assert not mail.to("spy@example.org")
    assert message.get_content().splitlines() == ["Text", ".", "å"]


def test_off_this_machine_nothing_is_sent_in_the_clear_unless_that_is_asked(mail, monkeypatch):
    monkeypatch.setattr(smtp, "is_loopback", lambda host: False)
    url = mail.settings()["smtp_url"]
    with pytest.raises(smtplib.SMTPNotSupportedError), smtp.connect(url):
        pass
    with smtp.connect(f"{url}?starttls=no") as connection:
        assert connection.noop()[0] == 250


@pytest.mark.filterwarnings("ignore:Session.login_data")  # aiosmtpd's own use of it
@pytest.mark.parametrize("scheme", ["smtp", "smtps"])
def test_the_password_goes_over_tls_and_only_to_a_server_with_a_true_certificate(
    scheme, monkeypatch, tmp_path
):
    logins, context = [], self_signed(tmp_path / "ca.pem")
    monkeypatch.setattr(smtp, "is_loopback", lambda host: False)

    def check(server, session, envelope, mechanism, given):
        logins.append((bool(server.transport.get_extra_info("ssl_object")), *given))
        return AuthResult(success=True)

    tls = {"tls_context" if scheme == "smtp" else "ssl_context": context}
    with MailServer(authenticator=check, auth_require_tls=False, **tls) as server:
        settings = server.settings() | {"smtp_url": f"{scheme}://me:p%40ss@127.0.0.1:{server.port}"}
        with open_database(f"sqlite:///{tmp_path}/db", **settings) as database:
            queue(database)
            with pytest.raises(ssl.SSLCertVerificationError):
                send_due(database)
            monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
            misnamed = settings["smtp_url"].replace("127.0.0.1", "localhost")
            with pytest.raises(ssl.SSLError, match="mismatch"), smtp.connect(misnamed):
                pass
            send_due(database)
    assert logins == [(True, b"me", b"p@ss")]
    assert server.to(ADA)


def test_a_withdrawn_invitation_is_not_sent(database):
    trial = Trial(database, None)
    grants = [invited(trial, ADA, "coordinator").grant for _ in range(2)]
    assert len(waiting(database)) == 1
    remove_role(database, trial.operator, grants[1].id, None)
    assert waiting(database) == []


def test_a_restored_backup_sends_no_mail_again_and_shows_who_has_access(
    database, new_url, postgres, tmp_path, monkeypatch, run_command
):
    trial = Trial(database, None)
    invited(trial, ADA, "coordinator")
    link = secret_of(re.search(r"http\S+", waiting(database)[0].mail.body)[0])
    with database.write() as connection:
        session = sessions.start(connection, records.find(connection, address=ADA))
    monkeypatch.setenv("PATH", f"{postgres.bin}:{os.environ['PATH']}")
    back_up(database, file := tmp_path / "backup")
    assert link.encode() not in file.read_bytes()
    with open_database(restore(file, new_url(), postgres)) as copy:
        assert (waiting(copy), sessions.resume(copy, session)) == ([], None)
        assert ADA in run_command(copy, "db", "confirm-restore", "--reason", "A fire").out


def test_a_kill_of_either_side_in_mid_mail_loses_nothing_and_delays_no_call(tmp_path, expire):
    url, mail = f"sqlite:///{tmp_path}/db", Hanging()
    environment = {f"RITS_{name.upper()}": value for name, value in mail.settings().items()}
    with served(url, **environment) as (trial, rits):
        queue(trial.database)
        with mail:
            assert mail.is_reached.wait(60)
            ok(trial.randomize("A"))
        mail.is_reached.clear()
        wait_until(lambda: waiting(trial.database)[0].failures)
        with mail:
            assert mail.is_reached.wait(60)
            rits.kill()
            assert ADA not in rits.log.read_text()
            mail.answers = True
            expire(trial, "outbox", "due_at")  # as when the dead sender's claim runs out
            with Server(url, **environment):
                wait_until(lambda: not waiting(trial.database))
    assert len(mail.to(ADA)) == 1


@pytest.mark.parametrize(
    ("name", "value", "named"),
    [
        ("RITS_SMTP_URL", "smtp://user:hunter2@mail.example.org", "RITS_MAIL_FROM"),
        ("RITS_SMTP_URL", "user:hunter2@mail.example.org", "RITS_SMTP_URL"),
        ("RITS_SMTP_URL", "smtp://user:hunter2é@mail.example.org", "RITS_SMTP_URL"),
        ("RITS_PUBLIC_URL", "rits.example.org", "RITS_PUBLIC_URL"),
        ("RITS_MAIL_FROM", "The office", "RITS_MAIL_FROM"),
        ("RITS_OIDC_ISSUER", "http://id.example.org", "RITS_OIDC_ISSUER: expected an https"),
        ("RITS_OIDC_ISSUER", "https://id.example.org", "RITS_OIDC_CLIENT_ID"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_at_the_start(monkeypatch, name, value, named):
    monkeypatch.setenv(name, value)
    with pytest.raises(Invalid, match=f"^{named}") as refusal:
        read_settings()
    assert "hunter2" not in str(refusal.value)
