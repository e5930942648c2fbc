"""Asking an OpenID Connect provider who someone is: the code flow, with PKCE."""

import hmac
from typing import Any, NamedTuple

import httpx2
from authlib.common.errors import AuthlibBaseError
from authlib.integrations.httpx_client import OAuth2Client
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet
from joserfc.jws import JWSRegistry

from rits.accounts.records import logger
from rits.accounts.single_sign_on import Identity
from rits.errors import Unauthenticated
from rits.store.event_log import sha256
from rits.store.settings import Settings

RETURN_PATH = "/page/provider/return"
_SIGNATURES = JWSRegistry(algorithms=["RS256", "PS256", "ES256"], strict_check_header=False)
_TIMEOUT, _CLOCK_LEEWAY = 10, 60  # seconds
_FAILURES = (httpx2.HTTPError, AuthlibBaseError, JoseError, KeyError, TypeError, ValueError)


class Exchange(NamedTuple):
    """One trip to the provider. Only the browser that set out holds `secret`, in a cookie."""

    settings: Settings
    secret: str

    def address(self, afresh: bool) -> str:
        """Where to send the browser. With `afresh`, the provider must ask for their credentials."""
        again = {"prompt": "login", "max_age": "0"} if afresh else {}
        try:
            with self._client() as client:
                url, _ = client.create_authorization_url(
                    self._metadata(client)["authorization_endpoint"],
                    state=self._value("state"),
                    nonce=self._value("nonce"),
                    code_verifier=self._value("verifier"),
                    **again,
                )
        except _FAILURES as error:
            raise _refusal(error) from None
        return str(url)

    def identity(self, state: str, code: str) -> Identity:
        if not (self.secret and hmac.compare_digest(state.encode(), self._value("state").encode())):
            raise Unauthenticated("This sign-in was not begun here, or took too long. Try again.")
        try:
            claims = self._claims(code)
        except _FAILURES as error:
            raise _refusal(error) from None
        address = claims.get("email") if claims.get("email_verified") is True else None
        subject = f"{claims['iss']} {claims['sub']}"
        return Identity(subject, address, claims.get("name"), claims.get("auth_time"))

    def _claims(self, code: str) -> CodeIDToken:
        client_id = self.settings.oidc_client_id
        with self._client() as client:
            metadata = self._metadata(client)
            reply = client.fetch_token(
                metadata["token_endpoint"], code=code, code_verifier=self._value("verifier")
            )
            keys = KeySet.import_key_set(_get(client, metadata["jwks_uri"]))
        token = jwt.decode(reply["id_token"], keys, registry=_SIGNATURES)
        required = {
            "iss": {"essential": True, "value": metadata["issuer"]},
            "aud": {"essential": True, "value": client_id},
        }
        sent = {"nonce": self._value("nonce"), "client_id": client_id}
        claims = CodeIDToken(token.claims, token.header, required, sent)
        claims.validate(leeway=_CLOCK_LEEWAY)
        return claims

    def _metadata(self, client: Any) -> Any:
        issuer = str(self.settings.oidc_issuer)
        metadata = _get(client, f"{issuer}/.well-known/openid-configuration")
        if str(metadata["issuer"]).rstrip("/") != issuer:
            raise ValueError("the provider names another issuer")
        return metadata

    def _client(self) -> Any:
        settings, secret = self.settings, self.settings.oidc_client_secret
        return OAuth2Client(
            settings.oidc_client_id,
            secret.get_secret_value() if secret else None,
            scope="openid email profile",
            redirect_uri=f"{settings.public_url}{RETURN_PATH}",
            code_challenge_method="S256",
            timeout=_TIMEOUT,
        )

    def _value(self, name: str) -> str:
        return sha256(f"{name} {self.secret}")


def _get(client: Any, url: str) -> Any:
    return client.request("GET", url, withhold_token=True).raise_for_status().json()


def _refusal(error: Exception) -> Unauthenticated:
    cause = {"cause": type(error).__name__, "claim": getattr(error, "claim", None)}
    logger.warning("single sign-on failed", extra={"fields": cause})
    return Unauthenticated(
        "Your organization's sign-in could not be reached, or its answer could not be trusted."
    )
