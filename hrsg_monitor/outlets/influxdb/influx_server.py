"""One InfluxDB server. influxdb-client writes to 1.8, 2 and 3; older versions get /write."""

import asyncio
import gzip
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import aiohttp
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
from influxdb_client.rest import ApiException
from influxdb_client.service.write_service import WriteService

from hrsg_monitor import times
from hrsg_monitor.config.sections import InfluxSection
from hrsg_monitor.journal.purges import Purge
from hrsg_monitor.outlets.http import (
    NETWORK_ERRORS,
    http_session,
    refused,
    tls_context,
    unreachable,
)
from hrsg_monitor.outlets.outlet import DeliveryError

_ADVICE = {
    401: "Check the token, or the username and password.",
    403: "The credentials lack this right on the bucket.",
    404: "Create the bucket (the database on 1.x and 3), or check bucket and org.",
}
_MAX_RESPONSE_BYTES = 4_000_000  # bytes of an answer, which may quote every line that was sent
DELETE_TIMEOUT = 10 * times.MINUTE  # a delete on 2.x often takes far longer than a write


@dataclass(frozen=True)
class Answer:
    status: int
    text: str
    headers: Mapping[str, str]

    @property
    def summary(self) -> str:
        """The text, shortened. Its end is kept, since the cause is often there."""
        return self.text if len(self.text) < 500 else f"{self.text[:380]} … {self.text[-100:]}"

    def error(self) -> DeliveryError:
        said = f'It says "{self.summary}".' if self.text else ""
        return refused(self.status, self.headers, f"{said} {_ADVICE.get(self.status, '')}".strip())


class InfluxServer:
    def __init__(self, settings: InfluxSection) -> None:
        self._settings, self.bucket = settings, settings.bucket
        secret = settings.token or settings.password
        self._secret = secret.get_secret_value() if secret else ""
        self._login = {"Authorization": f"Token {self._secret}"} if self._secret else {}
        if settings.username:
            basic = aiohttp.encode_basic_auth(settings.username, self._secret)
            self._login = {"Authorization": basic}
        self._http = http_session(settings)
        # A password goes as a Basic login, because 1.8 splits a Token header at spaces.
        self._client = InfluxDBClientAsync(
            settings.url,
            token=f"{settings.username}:{self._secret}" if settings.username else self._secret,
            auth_basic=bool(settings.username),
            org=settings.org or "-",
            timeout=settings.timeout,
            ssl_context=tls_context(settings.ca_certificate),
            proxy=settings.proxy_url,
            allow_redirects=False,
        )
        self.version: str | None = None  # empty if the server does not say

    @property
    def is_version_3(self) -> bool:
        return (self.version or "").startswith("3.")

    async def close(self) -> None:
        await self._http.close()
        await self._client.close()

    async def ping(self) -> None:
        answer = await self._request("GET", "/ping")
        if answer.status == 429 or answer.status >= 500:
            raise answer.error()
        in_body = re.search(r'"version": ?"([^"]+)"', answer.text)  # where 3.0 has it
        stated = answer.headers.get("X-Influxdb-Version") or (in_body[1] if in_body else "")
        self.version = stated.lstrip("v")

    async def learn_version(self) -> None:
        if self.version is None:
            await self.ping()

    async def write(self, lines: list[str]) -> Answer:
        body = await asyncio.to_thread(gzip.compress, "\n".join(lines).encode(), 1)
        await self.learn_version()
        is_before_1_8 = re.match(r"1\.[0-7]\b", self.version or "")
        if (self._settings.api or ("v1" if is_before_1_8 else "v2")) == "v1":
            answer = await self._request(
                "POST",
                "/write",
                params={**self._database(), "precision": "ms"},
                data=body,
                headers={"Content-Encoding": "gzip"},
            )
        else:
            answer = await self._write_v2(body)
        if answer.status in (401, 404):
            # The server may have been replaced, and InfluxDB 3 tells its version only after the
            # login.
            self.version = None
        return answer

    async def databases(self) -> list[str] | None:
        """None if the server, or this login, does not list them."""
        answer = await self._request("GET", "/query", params={"q": "SHOW DATABASES"})
        with suppress(ValueError, LookupError, TypeError, AttributeError):
            (result,) = json.loads(answer.text)["results"]
            if "error" not in result:
                return [row[0] for s in result.get("series", []) for row in s.get("values") or []]
        return None

    async def delete(self, measurement: str, site: str, purge: Purge) -> Answer:
        """Deletes a span of a unit's points. Success has the status 204 on every version."""
        timeout = aiohttp.ClientTimeout(total=max(DELETE_TIMEOUT, self._settings.timeout) / 1000)
        if not (self.version or "").startswith("1.") and self._settings.api != "v1":
            tags = {"_measurement": measurement, "site": site, "hrsg": purge.hrsg}
            terms = (f"{key}={json.dumps(text, ensure_ascii=False)}" for key, text in tags.items())
            span = {"start": times.iso(purge.start), "stop": times.iso(purge.stop - 1)}
            return await self._request(
                "POST",
                "/api/v2/delete",
                params={"org": self._settings.org or "-", "bucket": self._settings.bucket},
                json=span | {"predicate": " AND ".join(terms)},
                timeout=timeout,
            )
        site, hrsg = (name.replace("'", r"\'") for name in (site, purge.hrsg))
        query = (
            f"DELETE FROM {measurement} WHERE site = '{site}' AND hrsg = '{hrsg}' "
            f"AND time >= {purge.start}ms AND time < {purge.stop}ms"
        )
        answer = await self._request(
            "POST", "/query", params=self._database(), data={"q": query}, timeout=timeout
        )
        if answer.status == 200 and '"results"' in answer.text:  # 1.x puts its errors inside
            return Answer(500 if '"error"' in answer.text else 204, answer.text, answer.headers)
        return answer

    def _database(self) -> dict[str, str]:
        database, _, policy = self._settings.bucket.partition("/")
        return {"db": database, "rp": policy} if policy else {"db": database}

    async def _write_v2(self, body: bytes) -> Answer:
        try:
            # The client's WriteApi would compress on the event loop, at the slowest level.
            _, status, headers = await WriteService(self._client.api_client).post_write_async(
                self._settings.org or "-",
                self._settings.bucket,
                body,
                precision="ms",
                content_encoding="gzip",
                content_type="text/plain; charset=utf-8",
                _return_http_data_only=False,
            )
        except ApiException as error:
            return self._answer(error.status, error.body or b"", error.headers or {})
        except NETWORK_ERRORS as error:
            raise unreachable(error) from None
        return Answer(status, "", headers)

    async def _request(
        self, method: str, path: str, headers: Mapping[str, str] | None = None, **details: Any
    ) -> Answer:
        try:
            async with self._http.request(
                method,
                self._settings.url + path,
                headers={**self._login, **(headers or {})},
                allow_redirects=False,
                **details,
            ) as response:
                try:
                    body = await response.content.readexactly(_MAX_RESPONSE_BYTES)
                except asyncio.IncompleteReadError as shorter:
                    body = shorter.partial
                return self._answer(response.status, body, response.headers)
        except NETWORK_ERRORS as error:
            raise unreachable(error) from None

    def _answer(self, status: int, body: bytes | str, headers: Mapping[str, str]) -> Answer:
        text = body.decode(errors="replace") if isinstance(body, bytes) else body
        with suppress(ValueError, AttributeError):
            parsed = json.loads(text)
            text = str(parsed.get("error") or parsed.get("message") or text)
        if self._secret and status >= 300:  # some servers quote the request
            text = text.replace(self._login["Authorization"], "***")
            text = re.sub(rf"(?<!\w){re.escape(self._secret)}(?!\w)", "***", text)
        return Answer(status, " ".join(text.split()), headers)
