"""What a network's failures cost in a year, and what would help.

`parts` says what can fail, `states` which of those are down together, and `tally` what each such
state loses. `cuts` adds what the protocol's rules lose. `availability`, `risks`, `utilisation`,
`additions`, `spares` and `detection` each answer one question.
"""
