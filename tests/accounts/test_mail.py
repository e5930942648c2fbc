"""The outbox and its sender, against a real mail server."""

import smtplib
from concurrent.futures import ThreadPoolExecutor

import pytest

from rits.errors import Invalid
from rits.mail import outbox, smtp
from rits.mail.outbox import Mail, enqueue
from rits.mail.sender import send_due
from rits.store.settings import read_settings
from tests.support.mail import Hanging, MailServer
from tests.support.people import invited
from tests.support.servers import Server, open_database, wait_until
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
