"""The parts of a walk-through in the docs."""

import re
from pathlib import Path


class Guide:
    def __init__(self, name):
        self.text = (Path(__file__).parents[2] / "docs" / name).read_text("utf-8")
        lines = (block.replace("\\\n", "") for block in self.blocks("sh"))
        self.commands = [line.removeprefix("pymoo-oa ") for line in lines]

    def blocks(self, kind):
        return re.findall(rf"```{kind}\n(.*?)```", self.text, re.DOTALL)

    def table(self, corner):
        """Its rows, with numbers as numbers and None for an empty cell."""
        header, _, *rows = re.search(rf"^\| {corner} \|.*?\n\n", self.text, re.S | re.M)[0].split(
            "\n"
        )
        cells = ([cell.strip() for cell in row.split("|")[1:-1]] for row in [header, *rows] if row)
        return [[float(x) if x[:1].isdigit() else x or None for x in row] for row in cells]

    def unshown(self, place, output):
        """What the guide's output has and `output` lacks. A line … stands for any lines."""
        return [part for part in self.blocks("text")[place].split("…\n") if part not in output]
