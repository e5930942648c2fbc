"""Check a bundle's chain and draws, with only the standard library: check_bundle.py FILE"""

import hashlib
import hmac
import json
import sys
from pathlib import Path


def require(holds, problem):
    if not holds:
        sys.exit(f"FAILED: {problem}")


def drawn_arm(arms, propensities, digest):
    u = (int.from_bytes(digest[:8], "big") >> 11) / 2**53
    cumulative = 0.0
    for arm in arms:
        cumulative += propensities[arm]
        if cumulative > u:
            return arm
    return [arm for arm in arms if propensities[arm] > 0][-1]


header, *lines = map(json.loads, Path(sys.argv[1]).read_bytes().splitlines())
seed = header["seed"] and bytes.fromhex(header["seed"])
previous, sequence = "0" * 64, 0

for number, line in enumerate(lines, start=1):
    event = json.loads(line["body"])
    data, where = event["data"], f"event {number}"
    require((event["number"], event["previous"]) == (number, previous), f"{where} is out of place")
    previous = hashlib.sha256(line["body"].encode()).hexdigest()
    require(previous == line["hash"], f"{where} has another hash")

    if number == 1:
        arms = data["design"]["arms"]
        require(not seed or hashlib.sha256(seed).hexdigest() == data["seed_hash"], "wrong seed")
    elif event["kind"] == "randomized":
        sequence += 1
        digest = bytes.fromhex(data["hmac"])
        require(data["sequence"] == sequence, f"{where} skips a sequence number")
        due = hmac.digest(seed, str(sequence).encode(), "sha256") if seed else digest
        require(digest == due, f"{where} has another hmac")
        require(data["arm"] == drawn_arm(arms, data["propensities"], digest), f"{where}: wrong arm")

require(header["head"] == f"{len(lines)}:{previous}", "the chain does not end at the head")
print(f"OK: {len(lines)} events and {sequence} draws. Head: {header['head']}")
