"""Keeps the credentials in a URI out of files, logs and reports."""

import re

_USER_INFO = re.compile(r"(?<=://)[^/\s]*@")
_SECRET_QUERY = re.compile(r"(?i)([?&;][\w-]*(?:password|pwd|token|secret|key)=)[^&;\s'\"]*")


def scrub(text: str) -> str:
    return _SECRET_QUERY.sub(r"\1", _USER_INFO.sub("", text))
