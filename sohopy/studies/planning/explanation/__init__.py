"""Why a plan is what it is, what changed, and what another choice would cost."""
