"""The interaction-guided evolutionary algorithm. Start at `schedule.py`, then read `turn.py`.

A searcher proposes points until it stops. A strategy competes for the budget of a group of
variables, and starts a searcher when it gets a turn. The incumbent holds the best point.

Each constant says whether it is derived, cited, or tuned. A tuned one was chosen by trial on BBOB,
f1–f9 and the design problems, and mostly not varied on its own.
"""
