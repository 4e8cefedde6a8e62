"""A diagnosis as a sentence, which is as sure as its causes' probabilities are."""

import numpy as np

from monitor.config.beam import BeamConfig
from monitor.diagnosis.causes import Account, by_cause
from monitor.diagnosis.densities import Location
from monitor.diagnosis.sites.bump import AMOUNT, POSITION
from monitor.diagnosis.supports import SupportScan
from monitor.pipeline.depth import size_words
from monitor.pipeline.naming import Ruler, covers_beam
from monitor.pipeline.wording import capital, listed, percent

SURE = 0.9
WORTH_NAMING = 0.1
GENERAL = {
    "weather": "weather beyond what the baseline allows for",
    "frost": "a frost that has stiffened the structure",
    "unexplained": "a change that no crack, mass or support explains",
}
SUPPORT_WORDS = {
    ("clamp", True): "tighter", ("clamp", False): "looser",
    ("pin", True): "more resistant to turning", ("pin", False): "freer to turn",
    ("seat", False): "softer under load",
}  # fmt: skip


def cause_sentences(
    config: BeamConfig, accounts: list[Account], locations: list[Location], common_shift: float, advice: str
) -> str:
    """`advice` follows where several causes fit."""
    (_, probability, first), *others = by_cause(accounts)
    rivals = [account for _, share, account in others if share >= WORTH_NAMING][:2]

    def words(account: Account) -> str:
        if account.cause == "lost-stiffness" and locations:
            return listed([_site_words(config, location, common_shift) for location in locations])
        return _account_words(config, account, common_shift)

    if rivals:
        size = _size(config, locations[0], "If it is a crack, it is ") if len(locations) == 1 else ""
        either = f"Either {', or '.join(words(account) for account in (first, *rivals))}."
        return " ".join(filter(None, [either, advice, size and f"{size}."]))
    if first.cause == "lost-stiffness":
        sites = "; ".join(_site_words(config, s, common_shift) + _size(config, s, ", ") for s in locations)
        return f"{capital(sites.removeprefix('a '))}." if probability >= SURE else f"Probably {sites}."
    if first.cause == "unexplained":
        hedge = "" if probability >= SURE else "probably "
        return f"This is {hedge}{words(first)}. Check the supports and the sensors."
    return (
        f"The change fits {words(first)}, not a crack."
        if probability >= SURE
        else f"Probably {words(first)}."
    )


def sensor_advice(config: BeamConfig, sensors: int, position: float) -> str:
    """`sensors` is how many gave the data; none did where frequencies were typed in."""
    place = Ruler.along(config.length).place(position)
    if sensors == 0:
        return f"Frequencies alone cannot tell a crack from a mass; shapes with a sensor near {place} would."
    if sensors == 1:
        return f"One sensor cannot tell a crack from a mass; a second near {place} would."
    return f"These sensors cannot tell a crack from a mass; another near {place} would help."


def _site_words(config: BeamConfig, location: Location, common_shift: float) -> str:
    if location.density is None:
        return f"an even loss of about {percent(-2 * common_shift)} of the stiffness"
    if covers_beam(config.length, location.places):
        return "lost stiffness at a place that these modes cannot tell"
    ruler, (first, *others) = Ruler.along(config.length), location.places
    places = [f"{ruler.place(location.position)} ({ruler.stretch(first, '-')})"]
    places += [f"{ruler.place(sum(other) / 2)} ({ruler.stretch(other, '-')})" for other in others]
    return f"{'lost stiffness around' if location.is_wide else 'a crack at'} {' or at '.join(places)}"


def _size(config: BeamConfig, location: Location, before: str) -> str:
    """Without a place there is no size either."""
    if covers_beam(config.length, location.places):
        return ""
    return before + size_words(config, location.position, location.compliance, location.is_wide)


def _account_words(config: BeamConfig, account: Account, common_shift: float) -> str:
    ruler = Ruler.along(config.length)
    if account.kind == "even mass":
        mass = _mass(2 * abs(common_shift) * config.beam.mass)
        if common_shift < 0:
            return f"about {mass} spread evenly, as ice would be (a wrong sample rate looks the same)"
        return f"about {mass} taken off evenly (a wrong sample rate looks the same)"
    if account.sites is not None and account.cause == "mass":
        sites = account.sites.sites
        verb = "added" if account.kind == "mass added" else "taken off"
        places = listed([ruler.place(position) for position in np.sort(sites[:, POSITION])])
        return f"a mass of about {_mass(sites[:, AMOUNT].sum())} {verb} near {places}"
    if account.support is not None:
        return _support_words(ruler, account.support)
    return GENERAL.get(account.kind, "lost stiffness")


def _support_words(ruler: Ruler, scan: SupportScan) -> str:
    kind = scan.changes[0].kind
    if kind == "axial":
        return f"more {'tension' if scan.is_stiffer else 'compression'} along the beam from its supports"
    name, state = "clamp" if kind == "clamp" else "support", SUPPORT_WORDS[kind, scan.is_stiffer]
    if len(scan.changes) > 1:
        return f"{name}s that have all become {state}"
    return f"a {name} at {ruler.place(scan.changes[0].position)} that has become {state}"


def _mass(kilograms: float) -> str:
    rounded = float(f"{kilograms:.2g}")
    return f"{1000 * rounded:g} g" if rounded < 1 else f"{rounded:g} kg"
