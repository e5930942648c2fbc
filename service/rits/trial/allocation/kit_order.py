"""The order in which a site's kits of one arm are handed out."""

import hmac


def keyed_rank(seed: bytes, kit: str) -> int:
    """53 bits of a keyed hash of the kit's number. The usable kit of lowest rank goes first.

    The prefix keeps these hashes apart from the draws', whose messages are only digits.
    """
    digest = hmac.digest(seed, f"kit {kit}".encode(), "sha256")
    return int.from_bytes(digest[:8], "big") >> 11
