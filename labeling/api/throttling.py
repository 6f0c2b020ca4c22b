"""The rate limit, counted in Redis so that every web process shares it."""

from functools import cache, partial
from time import time
from typing import TYPE_CHECKING

from django.conf import settings
from redis import Redis
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from labeling.models import Token
from labeling.services.jobs import Breaker

if TYPE_CHECKING:
    from rest_framework.views import APIView

_MINUTE = 60
_breaker = Breaker(timeout=0.25)


class TokenRate(BaseThrottle):
    """Each token may make `API_REQUESTS_A_MINUTE` requests in each minute of the clock."""

    def allow_request(self, request: Request, view: "APIView") -> bool:
        if not isinstance(request.auth, Token):
            return True
        counter = f"fraudlab:rate:{request.auth.digest[:16]}:{int(time() // _MINUTE)}"
        count = _breaker.call(partial(_count, counter))
        # Payments must not stop because their counter has.
        return count is None or bool(count <= settings.API_REQUESTS_A_MINUTE)

    def wait(self) -> float:
        return _MINUTE - time() % _MINUTE


def _count(counter: str) -> int:
    redis = _redis(settings.REDIS_URL)
    count = redis.incr(counter)
    # More than once, in case the process that counted first has died since.
    if count.bit_count() == 1:
        redis.expire(counter, 2 * _MINUTE)
    return count


@cache
def _redis(url: str) -> Redis:
    return Redis.from_url(
        url, socket_connect_timeout=_breaker.timeout, socket_timeout=_breaker.timeout
    )
