"""The residual method: many certified digits for analytic systems (proofs/residual.md)."""

from domainifs.residual.integrals import integrate, integrate_all, integrate_by_state, moments

__all__ = ["integrate", "integrate_all", "integrate_by_state", "moments"]
