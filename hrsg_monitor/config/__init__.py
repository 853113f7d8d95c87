"""The configuration file: its sections, and a loader that reports every error at once."""

from hrsg_monitor.config.loader import load_config
from hrsg_monitor.config.plant import Config, Unit

__all__ = ["Config", "Unit", "load_config"]
