#!/usr/bin/env python
"""Django's own commands. The embedded Postgres runs for as long as one of them does."""

import os
import sys

from django.core.management import execute_from_command_line

from fraudlab.home import Home
from fraudlab.runtime import services
from strategies.errors import InputError

if __name__ == "__main__":
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fraudlab.settings")
    try:
        with services.postgres_running(Home.from_environment()):
            execute_from_command_line()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
