"""Every margin that a proof rests on, with its reason. Tuning constants stand beside the code that they tune."""

# What the answers mean

TOLERANCE = 1e-12  # relative: on a limit, on 1 - target, and between equally cheap designs
PROOF_GAP = 1e-9  # a design within this relative gap of its bound is optimal
CONTINUOUS_PROOF_GAP = 1e-6  # the same where unit reliability is a decision variable, since tangents converge slowly
NEGLIGIBLE = 1e-300  # floats lose precision soon after this, so a smaller unreliability counts as 0
