"""What a network's failures cost in a year, and what would help.

`parts` says what can fail, `states` which of those are down together, and `tally` what each such
state loses. `availability`, `risks`, `additions` and `detection` each answer one question.
"""
