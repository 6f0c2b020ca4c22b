"""Bodies that come in chunks. Django reads only as much as Content-Length says, and so none.

Each is held in memory, since it may have card numbers.
"""

import io
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from fraudlab.refusals import refuse
from labeling.api import BODY_MEGABYTES

_TOO_LARGE = f"A body of more than {BODY_MEGABYTES} MB cannot come in chunks. Send smaller batches."
_BROKEN = "The body's chunks are broken, or end too soon. Send it again."


def with_whole_bodies(application: WSGIApplication) -> WSGIApplication:
    def respond(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        is_chunked = "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower()
        # By this key, a server says that it joins the chunks.
        if is_chunked and environ.get("wsgi.input_terminated"):
            try:
                body = environ["wsgi.input"].read((BODY_MEGABYTES << 20) + 1)
            except OSError:
                return refuse(start, "400 Bad Request", _BROKEN)
            if len(body) > BODY_MEGABYTES << 20:
                return refuse(start, "413 Content Too Large", _TOO_LARGE)
            environ |= {"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))}
        return application(environ, start)

    return respond
