"""Talking to one InfluxDB: influxdb-client for 1.8, 2 and 3, and /write for older ones."""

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
from hrsg_monitor.journal.outbox import Purge
from hrsg_monitor.outlets.influxdb.lines import INPUTS, RESULTS
from hrsg_monitor.outlets.outlet import (
    NETWORK_ERRORS,
    DeliveryError,
    http_session,
    refused,
    tls_context,
    unreachable,
)

_MENDS = {
    401: "Check the token, or the username and password.",
    403: "The credentials may not write to this bucket.",
    404: "Create the bucket (the database on 1.x and 3), or check bucket and org.",
}


@dataclass(frozen=True)
class Answer:
    status: int
    text: str
    headers: Mapping[str, str]

    @property
    def finds_no_points(self) -> bool:
        """2.x and 3 say so of a body with only a comment, once the login and bucket have passed."""
        return bool(re.search(r"requires points|empty", self.text))

    def error(self) -> DeliveryError:
        said = f'It says "{self.text}".' if self.text else ""
        return refused(self.status, self.headers, f"{said} {_MENDS.get(self.status, '')}".strip())


class InfluxServer:
    def __init__(self, settings: InfluxSection) -> None:
        self._settings = settings
        secret = settings.token or settings.password
        self._secret = secret.get_secret_value() if secret else ""
        self._token = f"{settings.username}:{self._secret}" if settings.username else self._secret
        self._http = http_session(settings.timeout, settings.ca_certificate)
        self._client = InfluxDBClientAsync(
            settings.url,
            token=self._token,
            org=settings.org or "-",
            timeout=settings.timeout,
            ssl_context=tls_context(settings.ca_certificate),
        )
        self.version: str | None = None  # empty if the server does not say

    async def close(self) -> None:
        await self._http.close()
        await self._client.close()

    async def api(self) -> str:
        if self.version is None:
            answer = await self._request("GET", "/ping")
            if answer.status == 429 or answer.status >= 500:
                raise answer.error()
            self.version = answer.headers.get("X-Influxdb-Version", "").lstrip("v")
        return self._settings.api or ("v1" if re.match(r"1\.[0-7]\b", self.version) else "v2")

    async def write(self, lines: list[str]) -> Answer:
        body = await asyncio.to_thread(gzip.compress, "\n".join(lines).encode(), 1)
        if await self.api() == "v1":
            answer = await self._request(
                "POST",
                "/write",
                params={**self._database(), "precision": "ms"},
                data=body,
                headers={"Content-Encoding": "gzip"},
            )
        else:
            answer = await self._write_v2(body)
        if answer.status == 404:
            self.version = None  # the server may have been swapped for another version
        return answer

    async def delete(self, site: str, purge: Purge) -> bool:
        """Deletes a span of a unit's cycles. False if this server or login cannot delete."""
        await self.api()
        for measurement in (RESULTS, INPUTS):
            if (self.version or "").startswith("1.") or self._settings.api == "v1":
                answer = await self._delete_v1(measurement, site, purge)
            else:
                answer = await self._delete_v2(measurement, site, purge)
            if answer.status in (401, 408, 429) or (answer.status >= 500 and answer.status != 501):
                raise answer.error()
            if answer.status not in (200, 204) or "error" in answer.text:
                return False
        return True

    def _database(self) -> dict[str, str]:
        database, _, policy = self._settings.bucket.partition("/")
        return {"db": database, "rp": policy} if policy else {"db": database}

    async def _write_v2(self, body: bytes) -> Answer:
        try:
            # Its WriteApi would compress on the event loop, at the slowest level.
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

    async def _delete_v1(self, measurement: str, site: str, purge: Purge) -> Answer:
        site, hrsg = (name.replace("'", r"\'") for name in (site, purge.hrsg))
        query = (
            f"DELETE FROM {measurement} WHERE site = '{site}' AND hrsg = '{hrsg}' "
            f"AND time >= {purge.start}ms AND time < {purge.stop}ms"
        )
        return await self._request("POST", "/query", params=self._database(), data={"q": query})

    async def _delete_v2(self, measurement: str, site: str, purge: Purge) -> Answer:
        tags = {"_measurement": measurement, "site": site, "hrsg": purge.hrsg}
        terms = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in tags.items())
        return await self._request(
            "POST",
            "/api/v2/delete",
            params={"org": self._settings.org or "-", "bucket": self._settings.bucket},
            json={
                "start": times.iso(purge.start),
                "stop": times.iso(purge.stop - 1),
                "predicate": " AND ".join(terms),
            },
        )

    async def _request(
        self, method: str, path: str, headers: Mapping[str, str] | None = None, **details: Any
    ) -> Answer:
        login = {"Authorization": f"Token {self._token}"} if self._token else {}
        if self._settings.username:
            basic = aiohttp.encode_basic_auth(self._settings.username, self._secret)
            login = {"Authorization": basic}
        try:
            async with self._http.request(
                method,
                self._settings.url + path,
                headers={**login, **(headers or {})},
                allow_redirects=False,
                **details,
            ) as response:
                return self._answer(
                    response.status, await response.content.read(4000), response.headers
                )
        except NETWORK_ERRORS as error:
            raise unreachable(error) from None

    def _answer(self, status: int, body: bytes | str, headers: Mapping[str, str]) -> Answer:
        text = body.decode(errors="replace") if isinstance(body, bytes) else body
        with suppress(ValueError, AttributeError):
            parsed = json.loads(text)
            text = str(parsed.get("error") or parsed.get("message") or text)
        text = " ".join((text.replace(self._secret, "***") if self._secret else text).split())
        # The end of a long message is kept: it has the count of dropped points.
        return Answer(status, text if len(text) < 500 else f"{text[:400]} … {text[-80:]}", headers)
