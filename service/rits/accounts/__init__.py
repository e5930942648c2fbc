"""People's accounts: how someone comes to have one, and how they prove that it is theirs.

An account belongs to no trial. What its holder may do in one is a grant, in that trial's log.
"""
