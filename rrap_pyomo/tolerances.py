"""Every margin that a proof rests on, with its reason. Tuning constants stand beside the code that they tune."""

# What the answers mean

TOLERANCE = 1e-12  # relative: on a limit, on 1 - target, and between equally cheap designs
PROOF_GAP = 1e-9  # a design within this relative gap of its bound is optimal
CONTINUOUS_PROOF_GAP = 1e-6  # the same where unit reliability is a decision variable, since tangents converge slowly
NEGLIGIBLE = 1e-300  # floats lose precision soon after this, so a smaller unreliability counts as 0
LEAST_GAIN = 1e-11  # a design that is better by less than this, relatively, is a tie: well under PROOF_GAP
SEARCH_TIE = PROOF_GAP / 2  # the same in searches that would else list countless designs within rounding of the best
AMOUNT_TIE = 3 * TOLERANCE  # the same for a minimised amount: just more than equally cheap designs can differ by
HAZARD_PRECISION = 1e-8  # relative: how closely a sensitivity study locates the hazard at which the optimum changes
WORTHWHILE_GAIN = 2e-9  # relative: easing a limit helps if it gains twice what a proof leaves open
WORTH_A_DIGIT = 2e-10  # relative: what a shorter unit reliability may cost, as rivals differ in the 8th digit
FINEST_SIZE = 1e-5  # of the largest term of a user's objective: floats resolve PROOF_GAP of no less

# Rounding, of which one float operation makes at most 1.1e-16, relatively. Each is applied in the safe direction.

LEVEL_ROUNDING = 4e-16  # for each level of a decision diagram, which adds two products
QUOTIENT_ROUNDING = 1e-15  # of a limit over a decimal step, before it is rounded down
STEP_ROUNDING = 4e-15  # an amount this near a whole number of decimal steps was typed as that number
ROW_ROUNDING = 2e-15  # for each row of a Lagrangian bound whose sum over the groups is exact
ROUNDING = 1e-14  # of a value that a few dozen operations give, such as a score that a claim is compared with
CURVE_ROUNDING = 2e-14  # of a loss or a formula at one unit reliability, by exp, log and powers
LINE_ROUNDING = 5e-14  # between a curve and its line, however short the piece: CURVE_ROUNDING on both, and a sum
SUM_ROUNDING = 1e-13  # of a long sum, such as a Lagrangian bound, relative to the sizes of its terms
RUNNING_SUM_ROUNDING = 1e-12  # of a sum whose terms are later taken off one by one
KIND_ROUNDING = 2e-11  # of the ratio of two unreliabilities of any kind, which come from series or quadrature
SLOPE_ROUNDING = 1e-9  # of a slope, whose formula may cancel large logarithms
GRID_ROUNDING = 1e-9  # before floor or ceil, where the least error would cost a whole step
CELL_ROUNDING = 1e-6  # absolute, in cells: the same for a difference of amounts, which may cancel
QUADRATURE_ACCURACY = 1e-10  # relative: the finer of two grids that agree to this is exact but for rounding
MIXED_ACCURACY = 1e-12  # the same for the mixed strategy, whose smooth integrand allows more
SERIES_REST = 1e-17  # relative: the terms that a tail of event counts leaves out are under its rounding
UNDERFLOW = 1e-305  # absolute: stands in for a relative margin at 0
SINGLE_ROUNDING = 6e-8  # of one operation in single precision
SINGLE_UNDERFLOW = 1e-15  # absolute, for each term: a mass lost under 1e-45 in single precision, times at most 1e30
RANGE_END = 1e-12  # a formula may be infinite or 0/0 this near an end of a range, since floats blur where the end is

# Other solvers

ROW_SLACK = 1e-11  # relative: eases a priced row by more than the TOLERANCE by which a design is judged
VARIABLE_ROW_SLACK = 1e-9  # the same with users' variables, whose values a solver gives only to this precision
HIGHS_EXCESS = 1e-7  # a bound this far above a design in the model shows that HiGHS has lost it, and is not used
CORE_FEASIBILITY = 1e-8  # HiGHS's tolerance in the model of a core, whose solutions are then rechecked
TARGET_EASING = 1e-9  # relative: widens the target of a block, so that a design that ties with it is not lost
HEADROOM = 1.001  # with a real variable at its very bound, presolve calls feasible models infeasible
FLOW_HEADROOM = 1.01  # the same for a network's flows
FINE_FLOWS = 1e-4  # under this unreliability, flows that matter can be lost to a tolerance, so cuts back them up
NARROWEST_CHORD = 1e-8  # of the last breakpoint: a narrower segment would be within a solver's tolerance
LP_ROUNDING = 1e-6  # relative: of a bound on a user's variable that a linear programme gives
CEILING_SLACK = 1e-5  # relative: lifts the bound on a subsystem's loss in a model above any solver's tolerance
CUT_SLACK = 1e-4  # relative: the same for the rows that keep a network's likeliest cut unlikely enough
MASTER_ROW_EASING = 1e-7  # HiGHS's tolerance, added to the limits of Benders' master problem, whose rows are about 100
MASTER_NOISE = 1e-5  # how far that tolerance can lift the master's bound, in the units of its objective

# Relative, on the sides of a model of weighted sums. HiGHS can cut off a design that ties with a side. Those that the
# slack lets in are scored outside it, and excluded.
MODEL_SLACK = 1e-6

# In the units of a scaled Pyomo model, whose objective is about 1e6 and whose rows are about 1e3

WHOLE_MODEL_NOISE = 2e-5  # how far a MILP solver's tolerances can lift a bound if the objective's variables are whole
REAL_MODEL_NOISE = 2e-4  # the same with real variables, whose tolerance of 1e-7 is weighed by up to 1e3
COARSE_MODEL_NOISE = 1.0  # the same where the optimum is under half of the model's scale
ROW_EASING = 1e-4  # added to a row's side, and its least entry: a solver may prune a design that ties with a side
SMALLEST_ENTRY = 1e-8  # HiGHS takes an entry under 1e-9 for 0, so smaller ones are dropped or raised, on the safe side
LEAST_SAFE = 1e-5  # entry: HiGHS may set a real variable with a smaller one to its worst bound
