"""Water values from past inflows, by stochastic dual dynamic programming. docs/water-values.md gives the method.

`terminal` is the way in for a plan, and `history` for a table. `span` lays out the stages, `wetness` and `inflows` make
a Markov chain of the record, and `training` puts them to `sddp`. Each of the `stages` is an ordinary short plan, so
nothing here knows how a work behaves.
"""
