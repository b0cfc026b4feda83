"""How the budget is shared. All of it is tuned."""

# Each strategy's claim on its group's budget, before any result is in.
CLAIMS = {"descend": 0.1, "scan": 0.15, "basis": 0.2, "refine": 1.0, "restart": 1.0}
CLAIMS |= {"evolve": 3.0, "separate": 4.0, "recombine": 4.0, "differ": 8.0, "whole": 4.0}
BOOST, FADING = 4.0, 0.7  # for a strategy that has just gained, and after each turn without a gain
LEAD = 7.0  # for the family of fresh starts that promises most
MOST_EVIDENCE, SATIETY = 3, 3  # a group's claim is divided by (1 + evidence) ** SATIETY

# Shares of the evaluations.
EARLY_SURVEY, LATE_SURVEY = 0.02, 0.2  # the most for a survey, before and after a first turn
TRIAL = 0.04  # the most for each search that is tried before a population takes the bulk
CHECKING = 0.02  # for testing a split again
POLISHING = 0.2  # the most for the descent that follows a gain
PROVEN_LENS, UNPROVEN_LENS = 0.8, 0.03  # for a closer frame
RECALLED = 0.1  # what a point from the memory costs a strategy, so that none can idle for free
REPEATING, LEAST_REPEATS = 0.02, 3  # the most for checks for noise, or else so many evaluations
OVERRUN = 2  # a search by models that is under way may take so many times what they have left
IDLE_TURNS = 4  # without a gain, after which the models, or a lens on trial, hand over
AMPLE = 100  # the models only if so many evaluations are left for each variable
AVERAGING = 0.6  # kept back under noise
