"""The home's own broker. It keeps nothing on disk, because Postgres holds all that matters."""

from fraudlab.home import Home
from fraudlab.runtime import binaries


def command(home: Home) -> list[str]:
    options = {
        "port": "0",
        "unixsocket": str(home.broker_socket),
        "unixsocketperm": "700",
        "dir": str(home.sockets),
        "save": "",
        "loglevel": "nothing",
        # A title would overwrite the environment, by which leftovers are recognised.
        "set-proc-title": "no",
    }
    arguments = [word for name, value in options.items() for word in (f"--{name}", value)]
    return [str(binaries.broker_program()), *arguments]
