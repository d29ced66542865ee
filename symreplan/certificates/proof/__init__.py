"""The part that must be trusted: lower ≤ k(t) ≤ upper. docs/certificates.md has the proofs."""
