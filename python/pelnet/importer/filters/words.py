"""Parses the options --takes and --gives, which say what each channel of a port holds.

An option is [NAME=]WORD,WORD,... and a word gives one channel or several:

    rec.y2x2.cb.cr/256    the four phases of the decoded luma, then Cb and Cr, each over 256
    rec.y2x2:1/256        the second of those phases alone
    qp/8-4                a number or a map, here the QP, divided by 8, less 4
    0.5                   a constant
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from pelnet import filter_ports
from pelnet.filter_ports import CONSTANT, CORRECTION, DECODED, PICTURE, PLANES, QP, UNUSED
from pelnet.importer.errors import Unsupported
from pelnet.importer.source import Port

NUMBER = r"\d+(?:\.\d+)?"
WORD = re.compile(
    r"(?P<source>[A-Za-z_][A-Za-z0-9_]*)(?P<parts>(?:\.[\w:]+)*)"
    rf"(?:\*(?P<factor>-?{NUMBER}))?(?:/(?P<divisor>-?{NUMBER}))?(?P<offset>[+-]{NUMBER})?"
)
PART = re.compile(r"(?P<plane>y|cb|cr)?(?:(?P<side>1|2|4|8|16)x(?P=side)(?::(?P<index>\d+))?)?")
LARGEST_SCALE_TERM = 1 << 24  # The weights format has this limit.


@dataclass(frozen=True)
class StatedChannel:
    """A channel whose place in a position is known only as a fraction of that position's size."""

    source: str
    plane: int | None = None
    side: int = 1
    """A position holds side x side entries of this plane or map."""
    index: int = 0
    """The channel has this one of them, in raster order."""
    gain: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def placed(self, spacing: int) -> filter_ports.Channel:
        """Returns the channel in a port whose positions are `spacing` luma samples apart."""
        row, column = divmod(self.index, self.side)
        step = spacing // self.side
        phase = (row * spacing + column) * step
        return filter_ports.Channel(self.source, self.plane, phase, self.gain, self.offset)


StatedPorts = dict[str, list[StatedChannel]]


def _parse_word(word: str) -> list[StatedChannel]:
    if re.fullmatch(f"-?{NUMBER}", word):
        return [StatedChannel(CONSTANT, gain=Fraction(0), offset=Fraction(word))]
    match = WORD.fullmatch(word)
    if not match or match["source"] == CONSTANT:
        raise Unsupported(f"'{word}' is not a number, and not like rec.y2x2.cb.cr/256 or qp/8-4")
    factor = Fraction(match["factor"] or 1)
    divisor = Fraction(match["divisor"] or 1)
    if factor == 0 or divisor == 0:
        raise Unsupported(f"'{word}' has a scale of zero")
    gain = factor / divisor
    offset = Fraction(match["offset"] or 0)

    channels = []
    for text in match["parts"].split(".")[1:] or [""]:
        part = PART.fullmatch(text)
        if not part:
            raise Unsupported(
                f"'{text}' in '{word}' is no plane: those are y, cb and cr, and with their phases "
                "y2x2, y4x4 and so on"
            )
        plane = PLANES.index(part["plane"]) if part["plane"] else None
        side = int(part["side"] or 1)
        indices = [int(part["index"])] if part["index"] else range(side * side)
        if indices[-1] >= side * side:
            raise Unsupported(f"'{word}': the phases of {side}x{side} end at {side * side - 1}")
        channels += [StatedChannel(match["source"], plane, side, i, gain, offset) for i in indices]
    return channels


def _parse_options(option: str, texts: Sequence[str], ports: Sequence[Port]) -> StatedPorts:
    """Returns the channels of each port, in the order of the ports."""
    names = [port.name for port in ports]
    stated: StatedPorts = {}
    for text in texts:
        name, _, words = text.rpartition("=")
        if not name and len(names) == 1:
            name = names[0]
        if name not in names:
            raise Unsupported(f"{option} {text}: it must start with NAME=, for one of {names}")
        if name in stated:
            raise Unsupported(f"{option} describes '{name}' twice")
        stated[name] = [one for word in words.split(",") for one in _parse_word(word.strip())]
        terms = [term for one in stated[name] for term in one.placed(one.side).scale()]
        if max(map(abs, terms)) > LARGEST_SCALE_TERM:
            raise Unsupported(f"{option} {text}: a scale has too many digits")
    missing = [name for name in names if name not in stated]
    if missing:
        raise Unsupported(f"{option} must also say what these hold: {missing}")
    return {name: stated[name] for name in names}


def parse_inputs(texts: Sequence[str], ports: Sequence[Port]) -> StatedPorts:
    stated = _parse_options("--takes", texts, ports)
    channels = [channel for port in stated.values() for channel in port]
    is_picture = {DECODED: True, QP: False}
    for channel in channels:
        has_plane = channel.plane is not None
        if is_picture.setdefault(channel.source, has_plane) == has_plane:
            continue
        if has_plane:
            raise Unsupported(f"--takes: '{channel.source}' is a number or a map, without planes")
        raise Unsupported(f"--takes: '{channel.source}' needs a plane, as in {channel.source}.y")
    if not any(channel.source == DECODED for channel in channels):
        raise Unsupported(f"--takes: no channel holds '{DECODED}', the picture to be filtered")
    return stated


def parse_outputs(texts: Sequence[str], ports: Sequence[Port]) -> StatedPorts:
    stated = _parse_options("--gives", texts, ports)
    for name, channels in stated.items():
        for channel in channels:
            gives_samples = channel.source in (PICTURE, CORRECTION) and channel.plane is not None
            is_unused = channel.source == UNUSED and channel.plane is None
            if not (gives_samples or is_unused):
                raise Unsupported(
                    f"--gives: each word of '{name}' must be like {CORRECTION}.y/256 or "
                    f"{PICTURE}.y/256, or be '{UNUSED}'"
                )
    return stated
