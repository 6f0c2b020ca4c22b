import gc
import os
from importlib import import_module

from django.core.signals import request_started
from django.core.wsgi import get_wsgi_application
from django.db.backends.signals import connection_created

from fraudlab.admission import with_feed_limit
from fraudlab.chunked import with_whole_bodies
from fraudlab.connections import bound_waits, spare_the_health_check

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "fraudlab.settings")
connection_created.connect(bound_waits)
request_started.connect(spare_the_health_check)

application = with_whole_bodies(with_feed_limit(get_wsgi_application()))
# Loaded before the server forks, so that no first request waits for it.
import_module("fraudlab.urls")
# The libraries' objects live for ever, and a collection that walks them stalls a request.
gc.freeze()
