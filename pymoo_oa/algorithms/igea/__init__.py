"""The interaction-guided evolutionary algorithm. Start at `schedule.py`, then read `turn.py`.

Each constant says whether it is derived, cited, or tuned: chosen by trial on BBOB, f1–f9 and the
design problems, and mostly not varied on its own.
"""
