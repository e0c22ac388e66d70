"""Private: the relaxations whose bounds the proofs rest on."""
