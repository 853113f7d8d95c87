"""Warns of a processor on which importing numpy would end the program with no message."""

import warnings
from contextlib import suppress
from pathlib import Path

_NEEDED = {"sse4_2", "popcnt"}


def missing_instructions(cpuinfo: str) -> list[str]:
    """From Linux's description of the processor. Only x86 has a line named `flags`.

    >>> missing_instructions("model name : Common KVM processor\\nflags : fpu sse sse2 pni")
    ['popcnt', 'sse4_2']
    >>> missing_instructions("flags : sse2 sse4_2 popcnt"), missing_instructions("Features : fp")
    ([], [])
    """
    for line in cpuinfo.splitlines():
        if line.startswith("flags"):
            return sorted(_NEEDED - set(line.split()))
    return []


with suppress(OSError):
    if _missing := missing_instructions(Path("/proc/cpuinfo").read_text(encoding="utf-8")):
        warnings.warn(
            f"This processor lacks {' and '.join(_missing)}, so hrsg-monitor may stop with an "
            "illegal instruction. In a virtual machine, choose the CPU type host or x86-64-v2.",
            RuntimeWarning,
            stacklevel=1,
        )
