"""How people were sampled. No other code works out who was drawn, or with what chance.

`registry.find_draw` reads the file's coding into a `Draw`, which belongs to no outcome.
`chances.AssayChances` turns that into the `Design` of any outcome and any subset of the people.
"""
