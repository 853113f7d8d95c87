"""Who is asking: sessions, API tokens, roles, and a brake on guessing passwords."""

import asyncio
import math
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from hrsg_monitor import credentials, times
from hrsg_monitor.config.sections import Role, WebSection

COOKIE = "hrsg_session"
_SESSION_IDLE = 12 * times.HOUR  # an open console asks all the time, and so stays signed in
_MOST_SESSIONS = 1000
_TRIES, _TRIES_WINDOW = 5, times.MINUTE
_NOBODY = f"scrypt:{'0' * 31}1:{'0' * 64}"


@dataclass(frozen=True)
class Visitor:
    name: str
    role: Role


class Access:
    def __init__(self, settings: WebSection) -> None:
        self._users = settings.users
        self._tokens = {
            token.token_hash.get_secret_value(): Visitor(name, token.role)
            for name, token in settings.tokens.items()
        }
        self.guarded = bool(settings.users or settings.tokens)
        self._sessions: dict[str, tuple[Visitor, int]] = {}  # oldest use first
        self._tries: dict[str, list[int]] = {}
        self._hashing = asyncio.Lock()

    def identify(self, request: Request) -> Visitor | None:
        if not self.guarded:
            return Visitor("local", "operator")
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.casefold() == "bearer":
            return self._tokens.get(credentials.hash_token(token.strip()))
        key, clock = request.cookies.get(COOKIE, ""), times.steady_now()
        visitor, used_at = self._sessions.pop(key, (None, 0))
        if visitor is None or clock - used_at > _SESSION_IDLE:
            return None
        self._sessions[key] = (visitor, clock)
        return visitor

    async def sign_in(self, name: str, password: str, address: str) -> str:
        """The key of a new session."""
        keys = (f"from {address}", f"as {name}")
        self._count_try(keys)
        user = self._users.get(name)
        # An unknown name takes as long as a wrong password.
        hashed = user.password_hash.get_secret_value() if user else _NOBODY
        async with self._hashing:
            matches = await asyncio.to_thread(credentials.password_matches, password, hashed)
        if user is None or not matches:
            raise HTTPException(401, "The name or the password is wrong.")
        for key in keys:
            self._tries.get(key, [0]).pop()
        if len(self._sessions) >= _MOST_SESSIONS:
            del self._sessions[next(iter(self._sessions))]
        session = credentials.new_token()
        self._sessions[session] = (Visitor(name, user.role), times.steady_now())
        return session

    def sign_out(self, request: Request) -> None:
        self._sessions.pop(request.cookies.get(COOKIE, ""), None)

    def _count_try(self, keys: tuple[str, str]) -> None:
        clock = times.steady_now()
        recent = {k: [t for t in ts if clock - t < _TRIES_WINDOW] for k, ts in self._tries.items()}
        self._tries = {key: tries for key, tries in recent.items() if tries}
        for key in keys:
            if len(tries := self._tries.get(key, [])) >= _TRIES:
                wait = math.ceil((tries[0] + _TRIES_WINDOW - clock) / 1000)
                text = f"Too many wrong tries. Wait {wait} s."
                raise HTTPException(429, text, {"Retry-After": str(wait)})
        for key in keys:
            self._tries.setdefault(key, []).append(clock)


async def viewer(request: Request) -> Visitor:
    access: Access = request.app.state.access
    if visitor := access.identify(request):
        return visitor
    raise HTTPException(401, "Sign in, or send an API token.", {"WWW-Authenticate": "Bearer"})


Viewer = Annotated[Visitor, Depends(viewer)]


async def _operator(visitor: Viewer) -> Visitor:
    if visitor.role != "operator":
        raise HTTPException(403, "Only an operator may change an alarm.")
    return visitor


Operator = Annotated[Visitor, Depends(_operator)]
