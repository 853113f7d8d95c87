"""Finds an RTU reply among the stray bytes that cheap adapters put around it."""

from pymodbus.framer import FramerRTU

_READS = (1, 2, 3, 4)
_EXCEPTIONS = tuple(function | 0x80 for function in _READS)
_SHORTEST = 5  # the device, the function, one more byte and the checksum


class RtuFramer(FramerRTU):
    """pymodbus's own gives up all that it has received at the first wrong checksum."""

    def decode(self, data: bytes) -> tuple[int, int, int, bytes]:
        """The bytes used, the device, no transaction id, and the reply. All 0 if there is none.

        >>> RtuFramer(None).decode(bytes.fromhex("00 ff 01 03 02 00 2a 39 9b"))
        (9, 1, 0, b'\\x03\\x02\\x00*')
        """
        for start in range(len(data) - _SHORTEST + 1):
            device, function, count = data[start : start + 3]
            if function in _READS or function in _EXCEPTIONS:
                stop = start + _SHORTEST + (count if function in _READS else 0)
                frame, checksum = data[start : stop - 2], data[stop - 2 : stop]
                if stop <= len(data) and self.check_CRC(frame, int.from_bytes(checksum)):
                    return stop, device, 0, frame[1:]
        return 0, 0, 0, b""
