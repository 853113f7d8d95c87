"""Hashes of passwords and API tokens, so that the configuration holds neither."""

import hashlib
import hmac
import secrets


def hash_password(password: str, salt: bytes | None = None) -> str:
    salt = salt or secrets.token_bytes(16)
    # One of OWASP's settings for scrypt: 32 MB, three passes.
    key = hashlib.scrypt(password.encode(), salt=salt, n=2**15, r=8, p=3, maxmem=2**26, dklen=32)
    return f"scrypt:{salt.hex()}:{key.hex()}"


def password_matches(password: str, hashed: str) -> bool:
    return hmac.compare_digest(hash_password(password, bytes.fromhex(hashed.split(":")[1])), hashed)


def new_token() -> str:
    return secrets.token_urlsafe(32)


def hash_token(token: str) -> str:
    """A token is long and random, so a fast hash is enough."""
    return f"sha256:{hashlib.sha256(token.encode()).hexdigest()}"
