"""Check a bundle's chain, draws, blocks and kit ranks: check_bundle.py FILE

It uses only the standard library, and follows docs/bundle.md.
"""

import hashlib
import hmac
import json
import sys
import unicodedata
from pathlib import Path


def require(holds, problem):
    if not holds:
        sys.exit(f"FAILED: {problem}")


def top_53_bits(eight_bytes):
    return int.from_bytes(eight_bytes, "big") >> 11


def normal_form(label):
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", label).casefold())
    visible = ("-" if c in "−–‐‒" else c for c in folded if unicodedata.category(c) != "Cf")
    return " ".join("".join(visible).split())


def drawn_arm(arms, chances, digest):
    u, cumulative = top_53_bits(digest[:8]) / 2**53, 0.0
    for arm in arms:
        cumulative += chances[arm]
        if cumulative > u:
            return arm
    return [arm for arm in arms if chances[arm] > 0][-1]


class Blocks:
    """The unfinished block of each stratum."""

    def __init__(self, design):
        self.arms, self.options = design["arms"], design["allocation"]
        self.closed, self.unfinished = set(self.options.get("closed_at_start", ())), {}

    def open_or_close(self, arm, action):
        self.closed = self.closed | {arm} if action == "close_arm" else self.closed - {arm}
        self.unfinished = {}

    def due(self, data, digest):
        if "blocks" not in self.options or data["phase"] == "adaptive":
            return None
        return self.unfinished.get(self._stratum(data)) or self._new(digest)

    def take_place(self, data):
        block = data["block"]
        places = block["places"] | {data["arm"]: block["places"][data["arm"]] - 1}
        self.unfinished[self._stratum(data)] = any(places.values()) and block | {"places": places}

    def _stratum(self, data):
        levels = {"site": normal_form(data["site"] or "")} | data["covariates"]
        return tuple(levels[name] for name in self.options["blocks"]["strata"])

    def _new(self, digest):
        sizes, ratio = self.options["blocks"]["sizes"], self.options.get("ratio", {})
        multiple = sizes[int(top_53_bits(digest[8:16]) / 2**53 * len(sizes))]
        places = {arm: multiple * ratio.get(arm, 1) * (arm not in self.closed) for arm in self.arms}
        return {"size": sum(places.values()), "places": places}


def check_draw(data, blocks, where):
    digest, chances = bytes.fromhex(data["hmac"]), data["propensities"]
    require(data.get("block") == blocks.due(data, digest), f"{where}: wrong block")
    if "block" in data:
        places = data["block"]["places"]
        chances = {arm: left / sum(places.values()) for arm, left in places.items()}
        blocks.take_place(data)
    require(data["arm"] == drawn_arm(blocks.arms, chances, digest), f"{where}: wrong arm")


header, *lines = map(json.loads, Path(sys.argv[1]).read_bytes().splitlines())
seed = header["seed"] and bytes.fromhex(header["seed"])
previous, sequence, draws = "0" * 64, 0, 0

for number, line in enumerate(lines, start=1):
    event = json.loads(line["body"])
    data, where = event["data"], f"event {number}"
    require((event["number"], event["previous"]) == (number, previous), f"{where} is out of place")
    previous = hashlib.sha256(line["body"].encode()).hexdigest()
    require(previous == line["hash"], f"{where} has another hash")

    if number == 1:
        blocks = Blocks(data["design"])
        require(not seed or hashlib.sha256(seed).hexdigest() == data["seed_hash"], "wrong seed")
    elif event["kind"] == "decision" and "arm" in data:
        blocks.open_or_close(data["arm"], data["action"])
    elif event["kind"] == "kits_loaded" and seed:
        for kit in data["kits"]:
            digest = hmac.digest(seed, f"kit {kit['kit']}".encode(), "sha256")
            require(kit["rank"] == top_53_bits(digest[:8]), f"{where}: wrong rank")
    elif event["kind"] == "restore_confirmed":
        require(data["last_sequence"] >= sequence, f"{where} gives sequence numbers again")
        sequence = data["last_sequence"]
    elif event["kind"] == "randomized":
        sequence, draws = sequence + 1, draws + 1
        require(data["sequence"] == sequence, f"{where} skips a sequence number")
        due = seed and hmac.digest(seed, str(sequence).encode(), "sha256").hex()
        require(not seed or data["hmac"] == due, f"{where} has another hmac")
        check_draw(data, blocks, where)

require(header["head"] == f"{len(lines)}:{previous}", "the chain does not end at the head")
print(f"OK: {len(lines)} events and {draws} draws. Head: {header['head']}")
