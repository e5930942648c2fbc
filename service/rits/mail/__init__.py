"""E-mail: an outbox that is written with whatever causes a mail, and a sender that empties it."""
