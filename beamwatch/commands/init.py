from importlib.resources import files

from beamwatch.commands.options import DEFAULT_CONFIG, ConfigPath
from sensors.errors import InputError


def init(config: ConfigPath = DEFAULT_CONFIG) -> None:
    """Write a commented configuration file."""
    try:
        with config.open("xb") as file:
            file.write(files("monitor.config").joinpath("template.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{config} exists already. Move it away, or name another file with -c") from None
    except OSError as error:
        raise InputError(f"{config} cannot be written: {error.strerror}") from None
    print(f"Wrote {config}. Describe your beam there. Then `beamwatch plan` says how to measure it.")
