import gc
import os
from importlib import import_module

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fraudlab.settings")

application = get_wsgi_application()
# Loaded before the server forks, so that no first request waits for it.
import_module("fraudlab.urls")
# The libraries' objects live for ever, and a collection that walks them stalls a request.
gc.freeze()
