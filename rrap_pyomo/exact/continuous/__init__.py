"""The exact solve where the reliability r of a unit is a decision variable. Begin reading at `driver.py`.

These words are used throughout, and come from `presolve/ranges/`:

    option     a number of units in one subsystem, with any other decision but r
    column     a quantity that depends on an option and its r. Column 0 is the loss, -ln R; the others are resources
    curve      one column of one option, as a function of r
    piece      an interval of r for one option, with a straight line that is proven to lie under each of its curves
    stretch    a run of pieces of one option that join end to end
    row        the objective or a constraint, written as a sum of one term for each subsystem
    price      the Lagrange multiplier of a row
    score      the sum over the rows of price x term, at one end of a piece

An array's comment names its axes, so [end, piece] has a value for each of the two ends of each piece.
"""
