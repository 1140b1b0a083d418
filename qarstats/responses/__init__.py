"""How do shocks die out? Expected responses, projections and half-lives."""
