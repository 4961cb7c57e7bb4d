"""HTTP, one call at a time, with limits on time, size and retries.

A failure that may pass is tried again after a wait that doubles, or after the server's `Retry-After`. Any other refusal
is reported at once. Certificates are checked against the roots that `requests` brings, not the system's, so that a new
Python on macOS needs no set-up.
"""

import json
import re
import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from pathlib import Path
from typing import Any
from urllib.parse import urlencode, urljoin, urlsplit

import requests
import urllib3
from urllib3.exceptions import HTTPError, IncompleteRead, InvalidHeader, MaxRetryError

from ruralgrid.project.sections.fetch import FetchSettings
from ruralgrid.runtime import messages
from ruralgrid.runtime.errors import InputError
from ruralgrid.services.cache import Cache, Reply
from ruralgrid.services.model import ServiceError, TransientError

AGENT = "ruralgrid/1 (rural electrification planner)"
TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504, 529)
MAX_REDIRECTS = 5
CERTIFICATE_ADVICE = (
    "Check this computer's date. If your network has certificates of its own, name their file in the environment "
    "variable REQUESTS_CA_BUNDLE"
)

ByteRange = tuple[int, int]
"""The first byte, and the one after the last."""


class _Session(requests.Session):
    """It sends no password from `.netrc`, and a redirect neither drops a form nor leaves https."""

    def __init__(self) -> None:
        super().__init__()
        self.auth = lambda request: request
        self.max_redirects = MAX_REDIRECTS
        self.headers.update({"User-Agent": AGENT, "Accept-Encoding": "identity"})  # ranges and limits count plain bytes

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        pass

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        if location := super().get_redirect_target(resp):
            resp.close()  # or its body would be read, however long
            resp.status_code = HTTPStatus.TEMPORARY_REDIRECT  # which keeps the form
            target = urljoin(resp.url, location)
            if urlsplit(target).scheme not in ("https", urlsplit(resp.url).scheme):
                raise ServiceError(f"it redirects to {target[:200]}, which is not an https address")
        return location


class Client:
    def __init__(self, settings: FetchSettings, cache: Cache, scratch: Path) -> None:
        self.settings = settings
        self.cache = cache
        self.scratch = scratch
        self._used: list[str] = []
        self._rate_limited: dict[str, str] = {}  # addresses that asked to be left alone, and their words

    def document(
        self,
        url: str,
        fields: dict[str, Any],
        check: Callable[[dict[str, Any]], None],
        post: bool = False,
        wait_s: float | None = None,
    ) -> dict[str, Any]:
        """A reply in JSON. It is saved only if `check` raises nothing."""

        def checked(reply: Reply) -> None:
            if reply.status != 200:
                raise _refusal(reply.status, reply.body)
            try:
                check(json.loads(reply.body))
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
                raise TransientError(f"its reply is not the data asked for ({_server_text(reply.body)})") from error

        query = urlencode(fields, safe=",")
        address, form = (url, query.encode()) if post else (f"{url}?{query}", None)
        found: dict[str, Any] = json.loads(self._get(address, form, None, checked, wait_s).body)
        return found

    def part(self, url: str, byte_range: ByteRange | None, check: Callable[[Reply], None]) -> Reply:
        """Some of a file (206), all of it if the server takes no ranges (200), or none if it is not there (404)."""
        return self._get(url, None, byte_range, check, None)

    @contextmanager
    def rejecting_unreadable(self) -> Iterator[None]:
        """If a reader refuses what the block's replies hold, that is the service's fault, and none of them is kept."""
        first = len(self._used)
        try:
            yield
        except InputError as error:
            for key in self._used[first:]:
                self.cache.forget(key)
            raise ServiceError(f"its data cannot be used: {str(error).rstrip('.')}") from error

    def _get(
        self,
        url: str,
        form: bytes | None,
        byte_range: ByteRange | None,
        check: Callable[[Reply], None],
        wait_s: float | None,
    ) -> Reply:
        self._used.append(key := repr((url, form, byte_range)))
        if saved := self.cache.read(key):
            with suppress(ServiceError):
                check(saved)
                return saved
        if url in self._rate_limited:
            raise ServiceError(self._rate_limited[url])
        retry = self._retry(self.settings.retry_wait_s if wait_s is None else wait_s)
        while True:
            try:
                check(reply := self._call(url, form, byte_range))
            except TransientError as error:
                retry = self._wait(url, error, retry)
            else:
                self.cache.write(key, reply)
                return reply

    def _retry(self, first_wait_s: float) -> urllib3.Retry:
        """One count for every failure. Mounted on the session, it would miss a reply cut short or of the wrong kind."""
        settings = self.settings
        retry = urllib3.Retry(settings.retries + 1, backoff_factor=first_wait_s / 2, backoff_max=settings.max_wait_s)
        return retry.increment()  # urllib3 makes its first retry at once, which Overpass forbids

    def _wait(self, url: str, error: TransientError, retry: urllib3.Retry) -> urllib3.Retry:
        """Wait for the next try, or give up."""
        if error.wait_s > self.settings.max_wait_s:
            why = f"{error}, and it asks for a wait of {error.wait_s:,.0f} s, more than fetch.max_wait_s"
        else:
            with suppress(MaxRetryError):
                retry = retry.increment(error=error)
                wait_s = max(error.wait_s, retry.get_backoff_time())
                messages.progress(f"Trying {urlsplit(url).hostname} again in {wait_s:.0f} s: {error}")
                time.sleep(wait_s)
                return retry
            why = f"{error}, after {self.settings.retries + 1} tries" if self.settings.retries else str(error)
        if error.status == 429 or error.wait_s:
            self._rate_limited[url] = why
        raise ServiceError(why, error.status) from error

    def _call(self, url: str, form: bytes | None, byte_range: ByteRange | None) -> Reply:
        headers = {"Range": f"bytes={byte_range[0]}-{byte_range[1] - 1}"} if byte_range else {}
        if form:
            headers["Content-Type"] = "application/x-www-form-urlencoded"
        method = "POST" if form else "GET"
        timeout_s = self.settings.timeout_s
        try:
            with (
                _Session() as session,
                session.request(method, url, data=form, headers=headers, timeout=timeout_s, stream=True) as response,
            ):
                return self._reply(response.raw, byte_range)
        except (OSError, HTTPError, ValueError) as error:
            raise self._failure(url, error) from error

    def _failure(self, url: str, error: Exception) -> ServiceError:
        if isinstance(error, requests.TooManyRedirects):
            return ServiceError(f"it redirects more than {MAX_REDIRECTS} times")
        cause: BaseException = error
        while isinstance(cause, requests.RequestException | HTTPError) and not isinstance(cause, IncompleteRead):
            if not (deeper := cause.__cause__ or cause.__context__):
                break
            cause = deeper
        if isinstance(cause, TimeoutError):
            return TransientError(f"no answer in {self.settings.timeout_s:g} s (fetch.timeout_s)")
        words = _server_text(str(getattr(cause, "strerror", None) or cause).encode())
        failed = f"the connection to {urlsplit(url).hostname} failed ({words})"
        if isinstance(cause, ssl.SSLCertVerificationError):
            return ServiceError(f"{failed}. {CERTIFICATE_ADVICE}")
        if isinstance(cause, IncompleteRead):
            return TransientError("its reply was cut short")
        return ServiceError(failed) if isinstance(error, ValueError) else TransientError(failed)

    def _reply(self, response: urllib3.HTTPResponse, byte_range: ByteRange | None) -> Reply:
        status = response.status
        headers = response.headers
        if status == 404:
            return Reply(status, response.read(4096))
        if status != 200 and not (status == 206 and byte_range):
            raise _refusal(status, response.read(4096), headers.get("Retry-After", ""))
        body = self._body(response)
        file_bytes = 0
        if status == 206 and byte_range:
            stated = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", headers.get("Content-Range", "").strip())
            file_bytes = int(stated[2]) if stated else 0
            if (
                not stated
                or int(stated[1]) != byte_range[0]
                or len(body) != min(byte_range[1], file_bytes) - byte_range[0]
            ):
                raise TransientError("it sent another part of the file than the one asked for")
        return Reply(status, body, file_bytes, headers.get("ETag", ""))

    def _body(self, response: urllib3.HTTPResponse) -> bytes:
        most = self.settings.max_reply_mb * 1e6
        stated = response.length_remaining or 0
        body = bytearray()
        deadline = time.monotonic() + self.settings.max_time_s
        while max(stated, len(body)) <= most:
            if not (piece := response.read1(1 << 16)):
                return bytes(body)
            if time.monotonic() > deadline:
                raise ServiceError(f"its reply took over {self.settings.max_time_s:g} s (fetch.max_time_s)")
            body += piece
        raise ServiceError(f"its reply is over {self.settings.max_reply_mb:g} MB (fetch.max_reply_mb)")


def _refusal(status: int, body: bytes, retry_after: str = "") -> ServiceError:
    message = f"HTTP {status} ({_server_text(body)})"
    if status not in TRANSIENT_STATUSES:
        return ServiceError(message, status)
    with suppress(InvalidHeader, ValueError, OverflowError):
        return TransientError(message, status, urllib3.Retry().parse_retry_after(retry_after))
    return TransientError(message, status)


def _server_text(body: bytes) -> str:
    """What a server said, as one short line of plain text."""
    text = body[:4096].decode(errors="replace")
    with suppress(ValueError, AttributeError, RecursionError):
        reason = next(filter(None, map(json.loads(text).get, ("message", "messages", "detail", "reason"))), text)
        text = " ".join(map(str, reason)) if isinstance(reason, list) else str(reason)
    text = " ".join(re.sub(r"<[^<>]*>|[\x00-\x1f\x7f-\x9f]", " ", text).split())
    return text[:200].rstrip(".") or "no reason given"
