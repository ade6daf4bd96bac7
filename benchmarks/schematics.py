"""The schematics in docs/circuits, with their values read from the netlists.

    python -m benchmarks.schematics      writes them again

A drawing is refused unless its wires join exactly the pins that its netlist joins.
"""

import math
from collections import Counter
from itertools import pairwise
from pathlib import Path

from systems.plants.circuit.cards import join_cards, read_lines
from systems.plants.circuit.netlist import OUR_CIRCUITS

FOLDER = Path(__file__).parents[1] / "docs" / "circuits"
GRID = 20  # pixels

# Symbols lie along the x axis around 0, and reach so many pixels to each side.
SYMBOLS = {
    "R": ("M-20-7h40v14h-40z", 20),
    "C": ("M-4-13v26M4-13v26", 4),
    "D": ("M-8-9v18L8 0zM8-9v18", 8),
}
UNITS = {"R": "Ω", "C": "F"}


class Drawing:
    """Points are on a grid, with y downwards. Pins are given in the order of the netlist."""

    def __init__(self, name, width, height):
        self.name, self.size = name, (width, height)
        cards = (card.split() for card in join_cards(read_lines(OUR_CIRCUITS[name])))
        self.parts = {words[0]: words[1:] for words in cards if words[0][0] != "."}
        self.shapes, self.segments, self.pins = [], [], []

    def path(self, point, commands, transform="", fill="none"):
        place = f"translate({point[0] * GRID:g} {point[1] * GRID:g}) {transform}".strip()
        self.shapes.append(f'<path transform="{place}" d="{commands}" fill="{fill}"/>')

    def text(self, x, y, words, anchor="middle"):
        place = f'x="{x * GRID:g}" y="{y * GRID + 4:g}" text-anchor="{anchor}"'
        self.shapes.append(f'<text {place} stroke="none">{words}</text>')

    def _take(self, name, *points):
        *nodes, value = self.parts.pop(name)
        self.pins += zip(points, nodes, strict=True)
        return value

    def wire(self, *points):
        self.segments += pairwise(points)
        self.path((0, 0), "M" + "L".join(f"{x * GRID} {y * GRID}" for x, y in points))

    def ground(self, *points):
        for point in points:
            self.pins.append((point, "0"))
            self.path(point, "M0 0v10m-10 0h20m-16 4h12m-8 4h4")

    def terminal(self, point, node, label=None):
        self.pins.append((point, node))
        self.path(point, "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0", fill="white")
        self.text(point[0], point[1] - 0.8, label or node)

    def supply(self, name, point):
        node, ground, volts = self.parts.pop(name)
        assert ground == "0"
        self.terminal(point, node, f"{float(volts):+g} V".replace("-", "−"))

    def part(self, name, start, end):
        value = self._take(name, start, end)
        if unit := UNITS.get(name[0]):
            number = value.rstrip("kmegnu")
            value = f"{number} {value.removeprefix(number).replace('meg', 'M')}{unit}"
        (x, y), half = ((a + b) / 2 for a, b in zip(start, end, strict=True)), math.dist(start, end)
        half *= GRID / 2
        angle = math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
        symbol, reach = SYMBOLS[name[0]]
        self.path((x, y), f"M{-half:g} 0H{-reach}M{reach} 0H{half:g}{symbol}", f"rotate({angle:g})")
        if start[1] == end[1]:
            self.text(x, y - 1.2, f"{name}, {value}")
        else:
            self.text(x + 0.9, y - 0.4, name, "start")
            self.text(x + 0.9, y + 0.4, value, "start")

    def amplifier(self, name, x, y, plus):
        """`plus` is 1 for the non-inverting input below, and −1 for above."""
        value = self._take(f"X{name}", (x, y + plus), (x, y - plus), (x + 4, y))
        self.path((x, y), "M0-20h12M0 20h12M12-32v64L70 0zM70 0h10")
        self.text(x + 1, y + 0.85 * plus, "+")
        self.text(x + 1, y - 0.85 * plus, "−")
        self.text(x + 1.9, y, name)
        self.text(x + 2.7, y + 1.6, value)

    def multiplier(self, name, x, y):
        value = self._take(f"X{name}", (x, y - 1), (x, y + 1), (x - 4, y))
        self.path((x, y), "M0-20h-10M0 20h-10M-10-32v64h-60v-64zM-70 0h-10")
        for dx, dy, words in ((-1.1, -1, "X1"), (-1.1, 1, "Y1"), (-3, 0, "W")):
            self.text(x + dx, y + dy, words)
        self.text(x - 2, y - 2.1, f"{name}, {value}")

    def transistor(self, name, x, y, side=1):
        """The base is at (x, y). The emitter points down for an NPN, and up for a PNP."""
        down = {"2N3904": 1, "2N3906": -1}[self.parts[name][-1]]
        far = x + 2 * side
        value = self._take(name, (far, y - 2 * down), (x, y), (far, y + 2 * down))
        turned = f"scale({side} {down})"
        self.path((x, y), "M0 0h18m0-15v30M18-6L40-20v-20M18 6L40 20v20", turned)
        arrow = "M39 19.5l-11-2l4.5-7z" if down == 1 else "M20 7.3l11 2l-4.5 7z"
        self.path((x, y), arrow, turned, fill="black")
        for dy, words in ((-0.4, name), (0.4, value)):
            self.text(far + 0.1 * side, y + dy, words, "start" if side == 1 else "end")

    def _junctions(self):
        """Checks the nets, and gives the points at which three or more lines meet."""
        ends = Counter([point for point, _ in self.pins] + [p for s in self.segments for p in s])
        nets = {point: {point} for point in ends}
        for start, end in self.segments:
            length = math.dist(start, end)
            on_it = [p for p in nets if math.dist(start, p) + math.dist(p, end) < length + 1e-9]
            ends.update(2 * [point for point in on_it if point not in (start, end)])
            net = set().union(*(nets[point] for point in on_it))
            nets.update(dict.fromkeys(net, net))
        pairs = {(min(nets[point]), node) for point, node in self.pins}
        shorted = [net for net, count in Counter(net for net, _ in pairs).items() if count > 1]
        split = [x for x, count in Counter(x for _, x in pairs).items() if count > 1 and x != "0"]
        assert (shorted, split, self.parts) == ([], [], {}), (shorted, split, self.parts)
        return [point for point, count in ends.items() if count > 2]

    def svg(self, note):
        for point in self._junctions():
            self.path(point, "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0", fill="black")
        self.text(-1, self.size[1] - 2.8, f"{note} Simulated, and not built.", "start")
        width, height = (GRID * each for each in self.size)
        box = f'width="{width}" height="{height}"'
        return "\n".join(
            [
                f'<svg xmlns="http://www.w3.org/2000/svg" {box} viewBox="0 0 {width} {height}">',
                f'<title>{self.name}</title><rect {box} fill="white"/>',
                '<g transform="translate(40 40)" stroke="black" stroke-width="1.4" '
                'font-family="DejaVu Sans, Arial, sans-serif" font-size="12">',
                *self.shapes,
                "</g></svg>\n",
            ]
        )


def duffing():
    d = Drawing("duffing-circuit", 49, 29)
    d.part("R1", (0, 7), (5, 7))
    d.wire((5, 7), (8, 7))
    d.part("R4", (12, 1), (7, 1))
    d.wire((7, 4), (7, 1))
    d.wire((12, 4), (12, 1))
    stages = (
        ("U1A", "C1", 8, 8),
        ("U1B", "C2", 18, 9),
        ("U1C", "R7", 28, 10),
        ("U1D", "R9", 39, 11),
    )
    for amplifier, feedback, x, y in stages:
        d.amplifier(amplifier, x, y, plus=1)
        d.ground((x, y + 1))
        d.part(feedback, (x + 4, y - 4), (x - 1, y - 4))
        d.wire((x + 4, y), (x + 4, y - 4))
        d.wire((x - 1, y - 4), (x - 1, y - 1))
    for name, x, y in (("R5", 12, 8), ("R6", 22, 9), ("R8", 33, 10)):
        d.part(name, (x, y), (x + 5, y))
        d.wire((x + 5, y), (x + 6, y))
    d.wire((32, 10), (33, 10), (33, 23), (22, 23), (22, 21), (21, 21))
    d.wire((33, 15), (11, 15))
    d.part("R2", (11, 15), (6, 15))
    d.wire((33, 18), (29, 18))
    d.wire((33, 20), (29, 20))
    d.multiplier("U2", 29, 19)
    d.wire((25, 19), (21, 19))
    d.multiplier("U3", 21, 20)
    d.wire((17, 20), (11, 20))
    d.part("R3", (11, 20), (6, 20))
    d.wire((6, 20), (6, 7))
    d.wire((43, 11), (45, 11))
    d.terminal((0, 7), "in")
    d.terminal((45, 11), "out")
    return d.svg("U1 to U3 run on ±15 V. X2, Y2 and Z of each AD633 go to the ground.")


def wiener_hammerstein():
    d = Drawing("wiener-hammerstein-circuit", 41, 32)
    d.part("R1", (0, 1), (5, 1))
    d.wire((0, 1), (0, 3))
    d.part("R11", (0, 3), (0, 8))
    d.part("C1", (5, 1), (5, 6))
    d.wire((5, 1), (10, 1))
    d.amplifier("U1A", 10, 2, plus=-1)
    d.wire((10, 3), (9, 3), (9, 6))
    d.wire((14, 2), (14, 6))
    d.part("R2", (14, 6), (9, 6))
    d.part("R3", (9, 6), (9, 11))
    d.part("R4", (14, 2), (19, 2))
    d.wire((19, 2), (31, 2))
    d.part("D1", (20, 2), (20, 7))
    d.part("R5", (20, 7), (20, 11))
    d.part("D2", (25, 7), (25, 2))
    d.part("R6", (25, 7), (25, 11))
    for name, x, y in (("U1B", 31, 3), ("U1C", 15, 21), ("U1D", 30, 22)):
        d.amplifier(name, x, y, plus=-1)
        d.wire((x, y + 1), (x, y + 3), (x + 4, y + 3), (x + 4, y))
    d.wire((35, 3), (37, 3), (37, 14), (0, 14), (0, 20))
    d.part("R7", (0, 20), (5, 20))
    d.part("R8", (5, 20), (10, 20))
    d.part("C3", (10, 20), (10, 25))
    d.wire((10, 20), (15, 20))
    d.wire((5, 20), (5, 17))
    d.part("C2", (5, 17), (19, 17))
    d.wire((19, 17), (19, 21))
    d.part("R9", (19, 21), (24, 21))
    d.part("R10", (24, 21), (24, 26))
    d.wire((24, 21), (30, 21))
    d.wire((34, 22), (37, 22))
    d.ground((0, 8), (5, 6), (9, 11), (20, 11), (25, 11), (10, 25), (24, 26))
    d.terminal((0, 1), "in")
    d.terminal((37, 22), "out")
    return d.svg("U1 runs on ±15 V.")


def opamp():
    d = Drawing("opamp-circuit", 43, 36)
    d.wire((6, 1), (6, 0), (34, 0))
    d.wire((9, 22), (34, 22))
    d.transistor("Q1", 4, 12)
    d.transistor("Q2", 14, 12, side=-1)
    d.transistor("Q3", 8, 3, side=-1)
    d.transistor("Q4", 10, 3)
    d.wire((12, 1), (12, 0))
    d.wire((8, 3), (10, 3))
    d.wire((9, 3), (9, 6), (6, 6))
    d.wire((6, 5), (6, 10))
    d.wire((12, 5), (12, 10))
    d.wire((6, 14), (6, 15), (12, 15), (12, 14))
    d.part("R3", (9, 15), (9, 22))
    d.wire((14, 12), (19, 12))
    d.part("R6", (16, 12), (16, 17))
    d.wire((12, 7), (19, 7))
    d.wire((19, 9), (19, 4), (23, 4))
    d.transistor("Q5", 23, 4)
    d.wire((25, 2), (25, 0))
    d.part("C1", (25, 9), (19, 9))
    d.wire((25, 6), (25, 15))
    d.part("R4", (25, 15), (25, 22))
    d.wire((25, 11), (29, 11))
    d.transistor("Q6", 29, 11)
    d.wire((31, 9), (31, 0))
    d.wire((31, 13), (31, 15))
    d.part("R5", (31, 15), (31, 22))
    d.wire((31, 14), (39, 14))
    d.wire((37, 14), (37, 25), (22, 25))
    d.part("R2", (22, 25), (16, 25))
    d.wire((16, 25), (2, 25), (2, 12))
    d.wire((0, 12), (4, 12))
    d.part("R1", (2, 25), (2, 30))
    d.ground((16, 17), (2, 30))
    d.supply("VP", (34, 0))
    d.supply("VN", (34, 22))
    d.terminal((19, 12), "in")
    d.terminal((0, 12), "feedback")
    d.terminal((39, 14), "out")
    return d.svg("r is V(in), u is V(in) − V(feedback), and y is V(out).")


DRAWINGS = {
    "duffing.svg": duffing,
    "wiener-hammerstein.svg": wiener_hammerstein,
    "opamp.svg": opamp,
}

if __name__ == "__main__":
    for file, draw in DRAWINGS.items():
        (FOLDER / file).write_text(draw(), encoding="utf-8", newline="\n")
