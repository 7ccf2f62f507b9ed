"""How yes and no are written in users' tables, in lower case."""

FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "1", "x", "wahr", "ja"), True),
    **dict.fromkeys(("false", "no", "n", "0", "falsch", "nein"), False),
}
