"""An invented model of a bracket, which stands in for your simulator."""

import sys
from pathlib import Path

# Cost for each volume, stiffness and strength.
MATERIALS = {"steel": (7.8, 210, 350), "aluminium": (2.7, 70, 200), "titanium": (11.25, 110, 800)}

if __name__ == "__main__":
    lines = Path(sys.argv[1]).read_text().splitlines()
    thickness, width, height, radius, ribs, bolts = (float(line.split()[1]) for line in lines)
    price, young, strength = MATERIALS[sys.argv[2]]
    inertia = width * thickness**3 / 12 + ribs * thickness * height**3 / 24
    metal = price * thickness * (width + ribs * height / 2) / 1000
    print("Solved. Any other lines are ignored.")
    print("cost =", metal + 0.05 * bolts + 0.002 * (radius - 6) ** 2)
    print("stress_ratio =", 2e5 * height * (1 + 1 / radius) / inertia / strength)
    print("deflection =", 2e6 / (young * inertia))
    print("joint =", bolts * thickness**0.5)
