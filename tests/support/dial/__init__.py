"""A protocol of the tests' own: each reading is a file in a folder."""

from hrsg_monitor.config.protocols import Address, Protocol, SourceSection


class Dial(Address):
    dial: str

    @property
    def label(self):
        return self.dial


PROTOCOL = Protocol(
    "dial", "Dials", SourceSection, Dial, "A tag needs a dial.", {"dial": "dial:///folder"}
)
