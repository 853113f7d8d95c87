"""Authentication: login sessions, API tokens, roles, and a rate limit on password attempts."""

import asyncio
import math
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from hrsg_monitor import credentials, times
from hrsg_monitor.config.sections import Role, UserSection
from hrsg_monitor.journal import audit, sessions
from hrsg_monitor.journal.sessions import Session
from hrsg_monitor.web.backend import Site

_SESSION_IDLE = 12 * times.HOUR  # an open console asks all the time, and so stays signed in
_MAX_SESSIONS = 1000
_SAVE_EVERY = 10 * times.MINUTE
_MAX_TRIES = 5  # wrong passwords for one name, or from one address
_TRIES_WINDOW = times.MINUTE
_UNKNOWN_USER_HASH = f"scrypt:{'0' * 31}1:{'0' * 64}"


@dataclass(frozen=True)
class Visitor:
    name: str
    role: Role


def _login_hash(user: UserSection) -> str:
    return credentials.hash_token(user.password_hash.get_secret_value())


class Access:
    """Reads the present configuration for each request, so a reload changes who may do what."""

    def __init__(self, backend: Site, saved: dict[str, Session]) -> None:
        self._backend, self._sessions = backend, saved  # the least recently used first
        self._saved_at = times.steady_now()
        self._tries: dict[str, list[int]] = {}
        self._hashing = asyncio.Lock()

    @property
    def guarded(self) -> bool:
        settings = self._backend.config.web
        return bool(settings.users or settings.tokens)

    @property
    def cookie(self) -> str:
        """A browser sends a host's cookies to all its ports, so `view` has its own."""
        return "hrsg_session" if self._backend.is_live else "hrsg_view_session"

    def _session_key(self, request: Request) -> str:
        return credentials.hash_token(request.cookies.get(self.cookie, ""))

    async def identify(self, request: Request) -> Visitor | None:
        if not self.guarded:
            return Visitor("local", "operator")
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.casefold() == "bearer":
            hashed, tokens = credentials.hash_token(token.strip()), self._backend.config.web.tokens
            known = (
                name for name, t in tokens.items() if t.token_hash.get_secret_value() == hashed
            )
            return next((Visitor(name, tokens[name].role) for name in known), None)
        key, now = self._session_key(request), times.unstepped_now()
        session = self._sessions.pop(key, None)
        user = session and self._backend.config.web.users.get(session.user)
        if not (session and user) or session.login_hash != _login_hash(user):
            return None
        if abs(now - session.used_at) > _SESSION_IDLE:
            return None
        self._sessions[key] = session._replace(used_at=now)
        if times.steady_now() - self._saved_at > _SAVE_EVERY:
            await self._save()
        return Visitor(session.user, user.role)

    async def sign_in(self, name: str, password: str, address: str) -> str:
        """Checks the password, and returns the cookie's value for a new login session."""
        keys = (f"from {address}", f"as {name}")
        self._count_try(keys)
        user = self._backend.config.web.users.get(name)
        # An unknown name is hashed too, so that the response time does not show which names exist.
        hashed = user.password_hash.get_secret_value() if user else _UNKNOWN_USER_HASH
        async with self._hashing:
            matches = await asyncio.to_thread(credentials.password_matches, password, hashed)
        if user is None or not matches:
            # An unknown name is not recorded, since it may be a password in the wrong field.
            cause = "A wrong password" if user else "An unknown name"
            await self._record("failed login", name if user else "", f"{cause}, from {address}.")
            raise HTTPException(401, "The name or the password is wrong.")
        for key in keys:  # a right password is not counted. Its try may have expired meanwhile
            self._tries[key] = self._tries.get(key, [])[:-1]
        if len(self._sessions) >= _MAX_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        cookie = credentials.new_token()
        self._sessions[credentials.hash_token(cookie)] = Session(
            name, _login_hash(user), times.unstepped_now()
        )
        await self._save()
        await self._record("login", name, f"From {address}.")
        return cookie

    async def sign_out(self, request: Request) -> None:
        if session := self._sessions.pop(self._session_key(request), None):
            await self._save()
            await self._record("logout", session.user, "")

    async def _save(self) -> None:
        self._saved_at = times.steady_now()
        if self._backend.is_live:  # the stored sessions are the service's
            await self._backend.store.run(sessions.save, dict(self._sessions))

    async def _record(self, kind: audit.Kind, user: str, text: str) -> None:
        await self._backend.store.run(audit.record, kind, user, text)

    def _count_try(self, keys: tuple[str, str]) -> None:
        clock = times.steady_now()
        recent = {k: [t for t in ts if clock - t < _TRIES_WINDOW] for k, ts in self._tries.items()}
        self._tries = {key: tries for key, tries in recent.items() if tries}
        for key in keys:
            if len(tries := self._tries.get(key, [])) >= _MAX_TRIES:
                wait = math.ceil((tries[0] + _TRIES_WINDOW - clock) / 1000)
                text = f"Too many wrong tries. Wait {wait} s."
                raise HTTPException(429, text, {"Retry-After": str(wait)})
        for key in keys:
            self._tries.setdefault(key, []).append(clock)


async def viewer(request: Request) -> Visitor:
    access: Access = request.app.state.access
    if visitor := await access.identify(request):
        return visitor
    raise HTTPException(401, "Sign in, or send an API token.", {"WWW-Authenticate": "Bearer"})


Viewer = Annotated[Visitor, Depends(viewer)]


async def _operator(visitor: Viewer) -> Visitor:
    if visitor.role != "operator":
        raise HTTPException(403, "Only an operator may change an alarm or a note.")
    return visitor


Operator = Annotated[Visitor, Depends(_operator)]
