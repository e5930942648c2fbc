"""Trials with kits that are already on one site's shelf."""

import random

from rits.trial.commands.kits import PackedKit, load_kits
from rits.trial.commands.sites import add_site
from rits.trial.persistence.stock_snapshot import read_stock

SITE = "101"
WITH_KITS = {"sites": "registered", "supply": {"kits": True}}


def stock_up(trial, count, site=SITE):
    """Load `count` kits, shared equally among the arms, and return each one's arm."""
    arms, numbers = trial.design.arms, random.sample(range(10**11, 10**12), count)
    kits = {str(number): arms[place % len(arms)] for place, number in enumerate(numbers)}
    packed = [PackedKit(None, kit, arm, "L-1", "2999-01-01", site) for kit, arm in kits.items()]
    add_site(trial.database, trial.operator, site)
    load_kits(trial.database, trial.operator, packed, "generated")
    return kits


def stored_kits(trial):
    return list(read_stock(trial.database, trial.id).stock.kits.values())


def analyze_tables(database):
    """As PostgreSQL's autovacuum does within a minute. Until then any index may be chosen."""
    if not database.path:
        with database.write() as connection:
            connection.exec_driver_sql("ANALYZE")
