"""Django's sessions in the database, but each ends a fixed time after it began."""

from datetime import datetime
from typing import Any

from django.contrib.sessions.backends import db
from django.contrib.sessions.base_session import AbstractBaseSession


class SessionStore(db.SessionStore):
    def create_model_instance(self, data: dict[str, Any]) -> AbstractBaseSession:
        """Left to itself, Django would put the end off at each change to the session."""
        ends = data.setdefault("ends", self.get_expiry_date().isoformat())
        session = super().create_model_instance(data)
        session.expire_date = datetime.fromisoformat(ends)
        return session
