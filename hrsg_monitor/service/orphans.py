"""History whose unit is no longer in the configuration, as after a change of its name."""

from hrsg_monitor.config import Config
from hrsg_monitor.journal.rewriting.renaming import units_in_folder


def orphan_notice(config: Config) -> str:
    stored = units_in_folder(config.service.data_dir)
    if not (orphans := [name for name in stored if name not in config.units]):
        return ""
    new = [name for name in config.units if name not in stored] or list(config.units)
    names = ", ".join(f'"{name}"' for name in orphans[:5]) + " and more" * (len(orphans) > 5)
    successor = f'"{new[0]}"' if len(new) == 1 else "NEW_NAME"
    return (
        f"The journal has history of {names}, which the configuration does not have. If a unit "
        f'was renamed, move its history: hrsg-monitor rename {config.path.name} "{orphans[0]}" '
        f"{successor}"
    )
