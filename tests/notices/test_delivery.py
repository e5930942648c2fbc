"""A notice is committed with its cause, and then reaches its reader whatever happens."""

import pytest
from sqlalchemy import Engine, event, update

from rits.store.tables import outbox
from rits.trial.persistence import transaction
from rits.trial.watch.rounds import start_notices
from tests.support.designs import design_document
from tests.support.mail import Hanging, MailServer
from tests.support.notices import give_role, waiting
from tests.support.people import new_address
from tests.support.servers import Server, open_database, wait_until
from tests.support.trials import Trial, ok, served, served_here

ADA = "ada@example.org"


def test_a_command_that_is_rolled_back_sends_nothing(new_trial, staff, monkeypatch):
    trial = new_trial()
    people, posted = staff(trial, ["coordinator S1"]), []

    def fail(connection, *_):
        posted.extend(connection.execute(outbox.select()))
        raise ZeroDivisionError

    with monkeypatch.context() as patch:
        patch.setattr(transaction, "save_state", fail)
        assert trial.randomize("A", site="S1").status_code == 500
    assert len(posted) == 1
    assert people.told() == {}


def test_only_a_role_that_was_accepted_and_is_still_held_gets_mail(new_trial, staff):
    trial = new_trial()
    people = staff(trial, ["coordinator S1", "pharmacist S1"])
    people.add("investigator S1", accepted=False)
    ok(trial.randomize("A", site="S1"))
    people.remove("coordinator S1")  # while A's notice is waiting
    ok(trial.randomize("B", site="S1"))
    assert people.told() == {f"{name} was randomized": {"pharmacist S1"} for name in "AB"}


@pytest.mark.parametrize(("removed", "sent"), [(0, 1), (1, 1), (2, 0)])
def test_someone_with_two_roles_gets_one_mail_while_they_hold_either(
    new_trial, staff, removed, sent
):
    trial, address, roles = new_trial(), new_address(), ["coordinator S1", "investigator S1"]
    people = staff(trial, [])
    for who in roles:
        people.add(who, address)
    ok(trial.randomize("A", site="S1"))
    for who in roles[:removed]:
        people.remove(who)
    assert len(people.told()) == sent


def test_names_and_ids_stay_text_in_headers(new_trial, staff):
    sly = "=?utf-8?q?=0D=0ABcc:_spy@example.org?= {site} Å"
    trial = new_trial(name=sly)
    people = staff(trial, [])
    people.add("coordinator S1", name='Eve" <spy@example.org>, "Ada')
    ok(trial.randomize(sly, site="S1"))
    [message] = people.mail()["coordinator S1"]
    [to] = message["To"].addresses
    assert (to.display_name, message["Bcc"]) == ('Eve" <spy@example.org>, "Ada', None)
    expected = f"[TEST] {sly}: {sly} was randomized"
    assert message["Subject"].replace(" ", "") == expected.replace(" ", "")
    assert f"{sly} was randomized" in message.get_content()


def test_nothing_piles_up_until_a_server_with_mail_has_run(tmp_path):
    url = f"sqlite:///{tmp_path}/db"
    with served_here(url) as service, open_database(url, **MailServer().settings()) as mailing:
        trial = Trial(*service)
        give_role(trial, ADA, "coordinator", "S1")
        ok(trial.randomize("A", site="S1"))
        assert waiting(mailing) == []
        start_notices(mailing)
        ok(trial.randomize("B", site="S1"))
        assert len(waiting(mailing)) == 1


def test_with_no_accounts_notices_cost_a_randomization_one_query(new_trial, staff, monkeypatch):
    trial, statements = new_trial(), []

    def note(connection, cursor, statement, *_):
        statements.append(statement)

    def count(name):
        statements.clear()
        ok(trial.randomize(name))
        return len(statements)

    count("A")
    event.listen(Engine, "before_cursor_execute", note)
    try:
        with_notices = count("B")
        monkeypatch.setattr(transaction.notices, "post", lambda *_: None)
        assert with_notices == count("C") + 1
    finally:
        event.remove(Engine, "before_cursor_execute", note)


def test_notices_survive_a_kill_of_either_side(tmp_path):
    url, mail = f"sqlite:///{tmp_path}/db", Hanging()
    environment = {f"RITS_{name.upper()}": value for name, value in mail.settings().items()}
    document = design_document(allocation={"method": "equal"}, adverse_events=["rash"])
    with served(url, document=document, **environment) as (trial, rits):
        replies = trial.enrol(30, results=False)
        give_role(trial, ADA, "statistician")
        with mail:
            ok(trial.post("investigator", "/unblind", participant_id="P1", reason="Overdose"))
            assert mail.is_reached.wait(60)
            for name in [r["participant_id"] for r in replies if r["arm"] == "high dose"]:
                ok(trial.post("edc", "/adverse-events", participant_id=name, event="rash"))
        rits.kill()
        with trial.database.write() as connection:  # as when a dead sender's claim runs out
            connection.execute(update(outbox).values(due_at="2001-01-01"))
        mail.answers = True
        with mail, Server(url, **environment):
            mail.wait_for(ADA, "something new to read")
            wait_until(lambda: not waiting(trial.database))
    assert (len(mail.to(ADA, "unblinding of P1")), len(mail.to(ADA))) == (1, 2)
