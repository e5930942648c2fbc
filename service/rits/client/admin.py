"""The client's calls for an admin key."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from rits.client.connection import Connection, in_path
from rits.design import Design
from rits.schemas.terms import Role
from rits.schemas.trials import Created, Key, Keys, Listed, NewKey, Trials


class AdminCalls(Connection):
    def create_trial(
        self, design: Design | Mapping[str, Any], *, idempotency_key: str | None = None
    ) -> Created:
        if isinstance(design, Design):
            design = design.as_written() | {"seed": design.seed}
        return self._post(Created, "/trials", idempotency_key, **design)

    def trials(self) -> list[Listed]:
        return self._get(Trials, "/trials").items

    def issue_key(
        self,
        trial: str,
        role: Role | str,
        *,
        name: str | None = None,
        site: str | None = None,
        expires_at: str | date | None = None,
        reason: str | None = None,
        idempotency_key: str | None = None,
    ) -> NewKey:
        body = {"role": role, "name": name, "site": site, "expires_at": expires_at}
        path = f"/trials/{in_path(trial)}/keys"
        return self._post(NewKey, path, idempotency_key, **body, reason=reason)

    def trial_keys(self, trial: str) -> list[Key]:
        return self._get(Keys, f"/trials/{in_path(trial)}/keys").items

    def revoke_key(self, key_id: str, *, reason: str, idempotency_key: str | None = None) -> Key:
        return self._post(Key, f"/keys/{in_path(key_id)}/revoke", idempotency_key, reason=reason)
