"""The numbers that share IGEA's budget among groups and strategies. All of it is tuned."""

# Each strategy's claim on its group's budget, before any result is in.
CLAIMS = {"descend": 0.1, "scan": 0.15, "basis": 0.2, "refine": 1.0, "restart": 1.0}
CLAIMS |= {"evolve": 3.0, "separate": 4.0, "recombine": 4.0, "differ": 8.0, "whole": 4.0}

# Factors on those claims.
BOOST_AFTER_GAIN = 4.0  # for a strategy that has just improved the best point
BOOST_FADING = 0.7  # on that boost, after each turn without a gain
LEADER_BOOST = 7.0  # for the family of fresh starts that promises most
MOST_EVIDENCE, EVIDENCE_POWER = 3, 3  # a group's claim is divided by (1 + evidence) ** power

# The largest shares of the evaluations.
EARLY_SURVEY_SHARE, LATE_SURVEY_SHARE = 0.02, 0.2  # for a survey, before and after a first turn
TRIAL_SHARE = 0.04  # for each search that is tried before a population takes the bulk
SPLIT_CHECK_SHARE = 0.02  # for testing again that the groups do not interact
POLISH_SHARE = 0.2  # for the descent that follows a gain
PROVEN_ZOOM_SHARE, UNPROVEN_ZOOM_SHARE = 0.8, 0.03  # for the search in a zoomed frame
NOISE_CHECK_SHARE, LEAST_NOISE_CHECKS = 0.02, 3  # for checks for noise, or so many evaluations
AVERAGING_SHARE = 0.6  # under noise, for the last search, which averages it away

RECALL_COST = 0.1  # of a point that the memory answers, so that no strategy can idle for free
MODELS_OVERRUN = 2  # a search by models may take so many times what is left of their share
MOST_IDLE_TURNS = 4  # without a gain, after which the models or an unproven zoom hand over
HANDOVER_ROOM = 100  # the models hand over only if so many evaluations are left for each variable
