"""The relaxations whose bounds the proofs rest on."""
