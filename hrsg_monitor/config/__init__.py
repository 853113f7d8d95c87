"""The configuration file: its sections, and a loader that reports every error at once."""

from hrsg_monitor.config.checked import Config, Unit
from hrsg_monitor.config.loader import load_config

__all__ = ["Config", "Unit", "load_config"]
